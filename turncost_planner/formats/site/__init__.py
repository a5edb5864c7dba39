"""Joins the layers of several files into one Mission in local metres.

Start with `loading`, then `field_files`.
"""
