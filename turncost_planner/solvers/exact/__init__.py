"""Proofs of optimality: branch and cut, the plain integer program in Pyomo, and enumeration for few hotspots.

Start with `integer`, then `tree`.
"""
