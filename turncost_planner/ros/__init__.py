"""The ROS 2 side: nodes, message conversions and bag replay. Importing this package alone needs no ROS.

Start with `nodes/planner_node`. `client` drives a node from Python.
"""
