"""Gazebo worlds, a quadrotor for them, and flights in Gazebo Harmonic.

Start with `world`, then `gazebo_flight`. `classic` and `velocity_loop` serve only the `gazebo_bridge` node, which keeps
Gazebo Classic working.
"""
