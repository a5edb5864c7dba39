"""One reader for each input format. A field file becomes a `Layer` of features.

Start with `features`, then `layers`, which chooses the reader.
"""
