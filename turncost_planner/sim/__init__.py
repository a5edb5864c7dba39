"""Gazebo worlds, a quadrotor, and flights through the real nodes."""
