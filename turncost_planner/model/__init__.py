"""The vocabulary: missions, plans, settings, limits, errors and the cost function.

Start with `mission`, then `result`.
"""
