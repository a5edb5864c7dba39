"""Bytes to text, and text to JSON, YAML, XML and numbers, within limits. Nothing here knows a mission.

Start with `text`.
"""
