"""Every decision made in flight, in plain Python. The nodes in `ros` only connect these to topics.

`supervisor` decides for the planner node, from what `tracking` knows of the drone. `follower` decides for the
follower node.
"""
