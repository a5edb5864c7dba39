"""What an autopilot is told to fly, and the track that it is expected to fly."""

from __future__ import annotations

from typing import NamedTuple

from turncost_planner.kernels.compiling import Floats

# Columns of a modelled track, which has a row for each step of the cruise. LEG is the index of the waypoint that the
# drone is leaving. OVERSHOOTS is 1 once the drone may fly past the next one and have to turn back for it.
TIME, X, Y, LEG, OVERSHOOTS, Z = range(6)


class Waypoints(NamedTuple):
    """Waypoints in local metres, from the place of take-off to that of landing.

    The drone stops for `hold` seconds where that is above 0. It counts as there within `radius`, if the autopilot
    reads a radius from each waypoint. With a `yaw` of NaN it faces along the leg. `heights` count from where the
    z of the route's poses does, and so does the Z of a track.
    """

    places: Floats
    hold: Floats
    radius: Floats
    yaw: Floats
    heights: Floats
