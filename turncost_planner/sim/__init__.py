"""Simulated flights through the real nodes, and how they are judged.

Start with `fly`, which is `make fly`.
"""
