"""Plays a rosbag2 into a private planner node, and compares the results of two runs.

Start with `player`.
"""
