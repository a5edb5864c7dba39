"""Write the example bag: an invented orchard, a take-off, and a lorry that parks in the gateway.

python examples/bag/make_bag.py FOLDER
"""

import sys
from pathlib import Path

import numpy as np

from turncost_planner import Grid, Hotspot, Polygon
from turncost_planner.ros.messages import builders
from turncost_planner.ros.replay.bags import Entry, write_bag

START = 1_700_000_000


def orchard():
    """60 m by 40 m in half-metre cells. A hedge with two gateways divides it."""
    blocked = np.zeros((80, 120), bool)
    blocked[:, 58:62] = True
    blocked[14:26, 58:62] = blocked[58:68, 58:62] = False
    blocked[34:46, 20:36] = blocked[30:40, 84:96] = True
    return Grid(blocked, 0.5)


def entries():
    traps = [(14, 8), (22, 12), (40, 9), (52, 10), (54, 26), (44, 32), (20, 31), (6, 28)]
    lorry = Polygon([(28, 7), (32, 7), (32, 13), (28, 13)])
    messages = [
        (0.0, "map", builders.map_message(orchard())),
        (0.0, "home", builders.home_message(4, 4)),
        (0.5, "hotspots", builders.hotspots_message([Hotspot(x, y) for x, y in traps])),
        *((3 + step / 2, "odom", builders.odometry_message(4, 4, z=step / 2)) for step in range(5)),
        (6.0, "obstacles", builders.obstacles_message([lorry])),
        (8.0, "odom", builders.odometry_message(4, 4, z=2)),
    ]
    for seconds, topic, message in messages:
        time = START * 10**9 + round(seconds * 1e9)
        if hasattr(message, "header"):
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(time, 10**9)
        yield Entry(time, topic, message)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    write_bag(Path(sys.argv[1]), entries())
