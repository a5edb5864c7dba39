"""Every decision made in flight, in plain Python. The nodes in `ros` only connect these to topics.

`supervisor` decides for the planner node, from what `tracking` knows of the drone. `follower` decides for the
follower node. The two agree on `path_points` and `payload_lease`. `payload_switch` decides for the payload node.
"""
