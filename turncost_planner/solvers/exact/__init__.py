"""Proofs of optimality: the integer program, its plain Pyomo form, and enumeration for few hotspots.

Start with `integer`.
"""
