"""Every decision made in flight, in plain Python. The nodes in `ros` only connect these to topics.

`supervisor` decides for the planner node, and `follower` for the follower node.
"""
