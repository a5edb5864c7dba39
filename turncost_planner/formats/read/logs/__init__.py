"""The logs of flights: ArduPilot's `.bin`, a ground station's `.tlog`, PX4's `.ulg`, and a bag of our nodes.

Start with `reading`. Each format's module says where in it the position, the time, the arming and the payload stand.
"""
