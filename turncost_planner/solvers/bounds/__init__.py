"""Lower bounds: prices on the vertices, the LP relaxation and its cuts.

Start with `pricing`, which turns any prices into a bound, then `tightening` and `cuts`. `relaxation` is the plain LP.
"""
