"""Gazebo worlds, a quadrotor for them, and the bridge to Gazebo Classic.

Start with `world`, then `bridge`.
"""
