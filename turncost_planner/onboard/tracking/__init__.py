"""What the drone is doing and has done, worked out from its own messages. Nothing here decides anything.

Start with `odometry`, which says where the drone is, and then `route_tracker`.
"""
