"""One writer for each output format.

Start with `saving`, which chooses the writer.
"""
