"""The little that we use of MAVROS's own message types. They exist only where MAVROS is installed."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

try:
    from mavros_msgs.msg import HomePosition, State
    from mavros_msgs.srv import CommandLong
except ImportError:
    HomePosition = State = CommandLong = None

# The modes in which ArduCopter and PX4 fly what a companion computer commands.
OBEYING_MODES = {"ardupilot": "GUIDED", "px4": "OFFBOARD"}
# MAVLink's number for the command that asks for a message, every so many microseconds.
SET_MESSAGE_INTERVAL = 511


def command_request(number: int, parameters: Iterable[float]) -> Any:
    """A MAVLink command as a request to MAVROS's `cmd/command`."""
    return CommandLong.Request(command=number, **{f"param{i}": float(value) for i, value in enumerate(parameters, 1)})
