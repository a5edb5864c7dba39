"""The ROS 2 nodes. Importing this package alone needs no ROS."""
