"""Routes as the mission items that PX4 and ArduPilot fly.

Start with `items`.
"""
