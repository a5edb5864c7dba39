"""Simulated flights through the real nodes, and how they are judged.

Start with `node_flight`, then `score`. `gazebo` and `firmware` are the two kinds of simulator.
"""
