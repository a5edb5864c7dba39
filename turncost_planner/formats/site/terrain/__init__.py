"""Reads the terrain and the surface of a site from rasters, and places them in the mission's frame.

Start with `reader`.
"""
