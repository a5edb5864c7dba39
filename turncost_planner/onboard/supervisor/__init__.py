"""When the planner node plans, publishes and withdraws a path.

Start with `states`, the state machine, and `decisions`, which raises its events.
"""
