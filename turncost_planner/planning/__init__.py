"""One solve, from a Mission to a verified Plan: which solvers run, for how long, and what is kept.

Start with `planner`, then `strategies`. Solvers offer routes to the `referee`, `verification` makes a plan of them,
and the `incumbent` holds the best one.
"""
