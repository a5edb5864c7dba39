"""Keeping a rehearsal away from real drones."""

import os


def stay_on_this_machine() -> None:
    """ROS contexts that start later, here or in a child process, discover nothing on the network."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)
