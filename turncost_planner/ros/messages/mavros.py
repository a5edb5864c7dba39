"""The little that we use of MAVROS's own message types. They exist only where MAVROS is installed."""

from __future__ import annotations

try:
    from mavros_msgs.msg import State
    from mavros_msgs.srv import CommandLong
except ImportError:
    State = CommandLong = None

# The modes in which ArduCopter and PX4 fly what a companion computer commands.
OBEYING_MODES = {"ardupilot": "GUIDED", "px4": "OFFBOARD"}
