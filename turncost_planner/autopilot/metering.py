"""Times a plain valve, so that a run releases its load although the drone slows down in the turns.

The valve's flow is right for the cruise speed. Where the drone is slower, the valve must be shut for part of the time.
ArduPilot can do two things at a waypoint, and both end by themselves: open it once for a given time, or open and shut
it several times for equal times. So a lane's "on" ends as the drone brakes, and a short, slow leg is pulsed. The gaps
are no longer than the swath is wide, so its round ends all but close them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from turncost_planner.autopilot.fitting import Fit
from turncost_planner.autopilot.leases import leg_times, runs_of
from turncost_planner.autopilot.waypoints import LEG, TIME, X, Y
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.dosing import run_loads
from turncost_planner.model.drone import Drone, Payload
from turncost_planner.sweeping.figures import legs_of
from turncost_planner.sweeping.footprint import footprint

# In seconds: the shortest pulse that a valve is asked for, and the beat on which ArduCopter times it.
SHORTEST_PULSE, _BEAT = 0.2, 0.02
# A mission item has room for more, but this many fill the longest stretch.
_MOST_PULSES = 100
# In swaths: the longest gap, and the shortfall at the end of a run that does no harm.
LONGEST_GAP, _HARMLESS_SHORTFALL = 1.0, 0.05
# What a square metre counts for against one that is left dry: if it gets too little between pulses, if it is part of a
# leg that is off its dose, and if it is part of a run that is off its load. The last two grow with the error.
_UNDERDOSED, _LEG_OFF, _RUN_OFF = 0.1, 0.05, 3.0
# A run's error beyond these shares of its load counts so many times more. Gaps wet less, and so raise the dose.
_BEARABLE, _BEYOND_BEARABLE = (-0.08, 0.02), 20.0
_ROUNDS = 4
# A flight releases at most this share less than its load, to even out overlaps.
_MOST_SPARED = 0.08


class Pulses(NamedTuple):
    """The valve opens `cycles` times for `seconds`, and is shut for as long in between."""

    seconds: float
    cycles: int = 1


class Metering(NamedTuple):
    """The `pulses` that begin at each waypoint, and what the modelled flight then releases on its runs.

    `strongest` is the highest dose of any metered run, as a share of the mission's.
    """

    pulses: dict[int, Pulses]
    released: float
    strongest: float = 1.0


class _Choices(NamedTuple):
    """Ways to fly one leg. The first keeps the valve open, and its `seconds` are the leg's. `harm` is in m²."""

    seconds: Floats
    counts: Floats
    harm: Floats

    @property
    def open_seconds(self) -> Floats:
        return self.seconds * self.counts


def metered(fit: Fit, track: Floats, drone: Drone, load: float) -> Metering:
    """The leases of a fit, with pulses in their place wherever that evens out the dose. The runs have this `load`.

    Without a dose the leases stay as they are. Without leases, as on PX4, the valve is open all along each run.
    """
    payload, (begins, ends) = drone.payload, leg_times(fit.waypoints, track)
    pulses = {waypoint: Pulses(seconds) for waypoint, seconds in fit.leases.items()}
    if not (payload.load_a_metre and fit.leases):
        return Metering(pulses, payload.flow * float((ends - begins)[fit.treats[:-1]].sum()))
    stations = np.append(0, np.cumsum(np.hypot(*np.diff(track[:, [X, Y]], axis=0).T)))
    runs = list(runs_of(fit.waypoints, fit.treats))
    needed, released = _needed(track, runs, payload), np.zeros(len(runs))
    for number, (run, amount) in enumerate(zip(runs, _amounts(fit, runs, needed, payload, load), strict=True)):
        lengths = np.hypot(*np.diff(fit.planned[run.start : run.stop + 1], axis=0).T)
        wanted = amount / payload.flow * lengths / max(lengths.sum(), 1e-9)
        choices = [
            _choices(track[:, TIME] - begins[leg], stations, ends[leg] - begins[leg], leg == run[-1], drone)
            for leg in run
        ]
        runs_out, was_cut = 0.0, False
        for leg, options, choice in zip(run, choices, _chosen(choices, wanted, drone), strict=True):
            runs_out = begins[leg] + fit.leases[leg] if leg in fit.leases else runs_out
            if choice:
                # A little less than a whole number of beats, since a pulse lasts until the next beat.
                pulses[leg] = Pulses(round(float(options.seconds[choice]) - _BEAT / 4, 3), int(options.counts[choice]))
            elif was_cut:
                pulses[leg] = Pulses(round(float(runs_out - begins[leg]), 1))
            released[number] += payload.flow * options.open_seconds[choice]
            was_cut = bool(choice)
    return Metering(pulses, float(released.sum()), float((released / np.maximum(needed, 1e-12)).max()))


def _needed(track: Floats, runs: list[range], payload: Payload) -> Floats:
    """The dose for the ground that each run wets. Runs share the ground where they overlap."""
    swath = payload.swath or 0.0
    flown = (track[(track[:, LEG] >= run.start) & (track[:, LEG] < run.stop)][:, [X, Y]] for run in runs)
    wet = np.array([footprint(legs_of([points]), swath) for points in flown], object)
    areas, tree = shapely.area(wet), shapely.STRtree(wet)
    for index, shape in enumerate(wet):
        others = np.setdiff1d(tree.query(shape), index)
        areas[index] -= shape.intersection(shapely.union_all(wet[others])).area / 2
    return np.asarray(payload.load_a_metre / swath * areas)


def _amounts(fit: Fit, runs: list[range], needed: Floats, payload: Payload, load: float) -> Floats:
    """What each run is to release: its load, or less where it wets less ground than that is for."""
    loads = np.array(run_loads([fit.planned[run.start : run.stop + 1].tolist() for run in runs], payload, load))
    excess = np.maximum(loads - needed, 0.0)
    return np.asarray(loads - excess * min(_MOST_SPARED * loads.sum() / max(excess.sum(), 1e-12), 1.0))


def _choices(times: Floats, stations: Floats, duration: float, ends_run: bool, drone: Drone) -> _Choices:
    """The pulses that fit into a leg and leave no long gap. The track is at `stations` at `times` from its start."""
    swath, found = drone.payload.swath or 0.0, [np.array([[duration], [1.0], [0.0]])]
    for count in range(1, min(int((duration / SHORTEST_PULSE + 1) / 2), _MOST_PULSES) + 1):
        beats = np.arange(round(SHORTEST_PULSE / _BEAT), duration / (2 * count - 1) / _BEAT)
        seconds = _BEAT * beats
        changes = np.column_stack([np.outer(seconds, np.arange(2 * count)), np.full(len(seconds), duration)])
        flown = np.diff(np.interp(changes, times, stations), axis=1)
        gaps = flown[:, 1::2]
        # Between two round ends of the footprint, a notch of about this size stays dry on the two sides together.
        harm = (gaps**3).sum(axis=1) / (5 * swath)
        if ends_run:
            harm += swath * np.maximum(gaps[:, -1] - _HARMLESS_SHORTFALL * swath, 0.0)
        lacking = (flown[:, 0:-2:2] + gaps[:, :-1] - drone.speed * seconds[:, None]).clip(0).sum(axis=1)
        harm += _UNDERDOSED * swath * lacking
        options = np.array([seconds, np.full(len(seconds), count), harm])
        found.append(options[:, gaps.max(axis=1) <= LONGEST_GAP * swath])
    return _Choices(*np.hstack(found))


def _chosen(choices: list[_Choices], wanted: Floats, drone: Drone) -> list[int]:
    """A choice for each leg of a run, so that little is harmed and the valve is open for about the `wanted` seconds."""
    swath = drone.payload.swath or 0.0
    area_a_second = swath * drone.speed

    def off_by(errors: Floats, seconds: float) -> Floats:
        return area_a_second * errors**2 / (seconds + swath / drone.speed)

    def run_off_by(errors: Floats) -> Floats:
        beyond = errors - errors.clip(*(share * wanted.sum() for share in _BEARABLE))
        return off_by(errors, wanted.sum()) + _BEYOND_BEARABLE * off_by(beyond, wanted.sum())

    errors = [options.open_seconds - seconds for options, seconds in zip(choices, wanted, strict=True)]
    costs = [each.harm + _LEG_OFF * off_by(*rest) for each, *rest in zip(choices, errors, wanted, strict=True)]
    chosen = [int(np.argmin(cost)) for cost in costs]
    total = sum(error[choice] for error, choice in zip(errors, chosen, strict=True))
    # The run's error counts for more with each round, so that the first legs do not have to mend all of it.
    for weight in _RUN_OFF * np.append(np.geomspace(0.05, 1, _ROUNDS), 1):
        for leg, (cost, error) in enumerate(zip(costs, errors, strict=True)):
            others = total - error[chosen[leg]]
            chosen[leg] = int(np.argmin(cost + weight * run_off_by(others + error)))
            total = others + error[chosen[leg]]
    return chosen
