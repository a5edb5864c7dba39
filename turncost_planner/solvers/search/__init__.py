"""Local search on visiting orders: first routes, annealing and its moves.

Start with `annealing`.
"""
