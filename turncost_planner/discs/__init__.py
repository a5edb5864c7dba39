"""Hotspots that have a radius: the search for the order and the places at which their discs are passed, and the bound.

Start with `circuit`, which is the tour that the search changes, then `moves` and `annealing`. `bound` stands apart.
"""
