"""Keeping a rehearsal away from real drones."""

import os

from turncost_planner.ros.distributions import LOCAL_DISCOVERY


def stay_on_this_machine() -> None:
    """ROS contexts that start later, here or in a child process, discover nothing on the network."""
    os.environ.update(LOCAL_DISCOVERY)
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)
