"""Flights on ArduCopter's and PX4's own firmware, in their software-in-the-loop simulators.

Start with `waypoint_flight`, then `mavros_bridge`. `simulator` starts the firmware, and `link` talks to it.
"""
