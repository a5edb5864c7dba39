"""When the planner node plans, publishes and withdraws a path.

Start with `decisions`.
"""
