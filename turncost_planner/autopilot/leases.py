"""When a flight file renews the payload's lease, and for how long, so that it runs out soon after any mishap.

A run is a chain of treating legs that is flown without a stop. Each lease covers a stretch of a run, from one waypoint
to a later one. It must outlast its stretch even if the drone is slow, but may outlast the run only by a few seconds.
So the last stretch of a run is short, and the earlier ones are longer.

Leases are renewed at waypoints only. A renewal by time or by distance would also come on the way back to a flight
that was broken off, over whatever lies there.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from turncost_planner.autopilot.waypoints import LEG, TIME, Waypoints
from turncost_planner.kernels.compiling import Flags, Floats

# Seconds by which a lease may outlast its run in the model. We promise 4; the other second is for the model's error.
_OVERRUN = 3.0
# Every stretch may take this share longer than modelled, as in a strong wind, before its lease runs out.
_SLACK = 1 / 3
# Where there are waypoints, a lease is renewed this often and lasts twice as long, if its run does. A longer one would
# spray for longer after a mishap.
_USUAL_STRETCH = 16.0
# A leg is cut into pieces of this share of what is allowed, since a new waypoint slows the drone a little.
_CUT_SHARE = 0.85


def lease_seconds(waypoints: Waypoints, treats: Flags, track: Floats, longest: float) -> dict[int, float]:
    """The seconds of the lease that begins at a waypoint, by the waypoint's index."""
    begins, ends = leg_times(waypoints, track)
    leases = {}
    for run in runs_of(waypoints, treats):
        last = run[-1]
        while last in run:
            left = ends[run[-1]] - ends[last]
            first, allowed = last, min(_longest_stretch(left, longest), _USUAL_STRETCH)
            while first - 1 in run and ends[last] - begins[first - 1] <= allowed:
                first -= 1
            stretch = ends[last] - begins[first]
            leases[first] = round(float(min(stretch + min(left, stretch) + _OVERRUN, longest)), 1)
            last = first - 1
    return leases


def cut_times(waypoints: Waypoints, treats: Flags, track: Floats, longest: float) -> list[float]:
    """The times along the track at which a leg needs one more waypoint, being too long for one lease."""
    begins, ends = leg_times(waypoints, track)
    cuts = []
    for run in runs_of(waypoints, treats):
        for leg in run:
            end = ends[leg]
            while end - begins[leg] > (allowed := _longest_stretch(ends[run[-1]] - end, longest)):
                end -= min(_CUT_SHARE * allowed, (end - begins[leg]) / 2)
                cuts.append(float(end))
    return sorted(cuts)


def _longest_stretch(left: float, longest: float) -> float:
    """The most seconds that a stretch may take, if its run goes on for `left` seconds after it."""
    return min((left + _OVERRUN) / _SLACK, longest / (1 + _SLACK))


def runs_of(waypoints: Waypoints, treats: Flags) -> Iterator[range]:
    """The legs of each run."""
    is_treating = treats[:-1]
    goes_on = is_treating[:-1] & is_treating[1:] & (waypoints.hold[1:-1] == 0)
    firsts, lasts = is_treating & ~np.append(False, goes_on), is_treating & ~np.append(goes_on, False)
    return map(range, np.flatnonzero(firsts).tolist(), (np.flatnonzero(lasts) + 1).tolist())


def leg_times(waypoints: Waypoints, track: Floats) -> tuple[Floats, Floats]:
    """When each leg begins, and when it ends, which is before the hold at its end."""
    rows = np.searchsorted(track[:, LEG], np.arange(len(waypoints.places)))
    times = track[np.minimum(rows, len(track) - 1), TIME]
    return times[:-1], times[1:] - waypoints.hold[1:]
