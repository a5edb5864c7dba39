"""HTML pages that are one file each, open with no network, and print.

Start with `rendering.py`. `templates/` holds the markup, the style and the script.
"""
