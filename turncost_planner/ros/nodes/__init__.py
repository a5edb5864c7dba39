"""The planner and follower nodes, with their topics, parameters and diagnostics.

Start with `planner_node`.
"""
