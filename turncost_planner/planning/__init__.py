"""One solve, from a Mission to a verified Plan: which solvers run, for how long, and what is kept.

Start with `planner`, then `solve` and `strategies`.
"""
