"""The control law of the follower, in plain Python: nothing here imports ROS."""
