"""The record of an audit in each of its formats. Start with `saving`."""
