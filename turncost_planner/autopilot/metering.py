"""Times a plain valve, so that a run releases its load although the drone slows down in the turns.

The valve's flow is right for the cruise speed. Where the drone is slower, the valve must be shut for part of the time.
ArduPilot can do two things at a waypoint, and both end by themselves: open it once for a given time, or open and shut
it several times for equal times. So a lane's "on" ends as the drone brakes, and a short, slow leg is pulsed. The gaps
are no longer than the swath is wide, so its round ends all but close them.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from turncost_planner.autopilot.fitting import Fit
from turncost_planner.autopilot.leases import leg_times, runs_of
from turncost_planner.autopilot.waypoints import LEG, TIME, X, Y
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.dosing import run_loads
from turncost_planner.model.drone import Drone, Payload
from turncost_planner.sweeping.figures import legs_of, legs_where
from turncost_planner.sweeping.footprint import footprint

# In seconds: the shortest pulse that a valve is asked for, and the beat on which ArduCopter times it.
SHORTEST_PULSE, _BEAT = 0.2, 0.02
# Seconds between the places at which a pulsed track is looked at.
_SAMPLING = 0.05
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
    times, needed = track[:, TIME], _needed(track, runs, payload)
    choices = [
        [_choices(times - begins[leg], stations, ends[leg] - begins[leg], leg == run[-1], drone) for leg in run]
        for run in runs
    ]
    lengths = np.hypot(*np.diff(fit.planned, axis=0).T)
    seconds = _amounts(fit, runs, needed, payload, load) / payload.flow
    for _ in range(_ROUNDS):
        chosen = [
            _chosen(options, wanted * lengths[run] / max(lengths[run].sum(), 1e-9), drone)
            for run, options, wanted in zip(runs, choices, seconds, strict=True)
        ]
        released = payload.flow * np.array(list(map(_open_seconds, choices, chosen)))
        if released.sum() <= load:
            break
        # Each run errs towards covering its ground, and together they could overdraw a full tank.
        seconds *= load / released.sum() - _BEARABLE[1] / 2
    for run, of_run, chosen_of_run in zip(runs, choices, chosen, strict=True):
        pulses |= _pulses(run, of_run, chosen_of_run, fit.leases, begins)
    return Metering(pulses, float(released.sum()), float((released / np.maximum(needed, 1e-12)).max()))


def open_steps(fit: Fit, track: Floats, pulses: dict[int, Pulses]) -> Floats:
    """The steps of a track that are flown with the payload on, as legs."""
    if all(each.cycles == 1 and each.seconds == fit.leases.get(leg) for leg, each in pulses.items()):
        return legs_where(track[:, [X, Y]], fit.treats[track[1:, LEG].astype(np.int64)])
    begins, _ = leg_times(fit.waypoints, track)
    times = np.arange(0, track[-1, TIME], _SAMPLING)
    is_open = fit.treats[np.searchsorted(begins, times, "right") - 1]
    legs = sorted(pulses)
    for leg, rows in zip(legs, pairwise([*np.searchsorted(times, begins[legs]), len(times)]), strict=True):
        during = slice(*rows)
        phase = (times[during] - begins[leg]) // pulses[leg].seconds
        is_open[during] &= (phase % 2 == 0) & (phase < 2 * pulses[leg].cycles)
    places = np.column_stack([np.interp(times, track[:, TIME], track[:, axis]) for axis in (X, Y)])
    return legs_where(places, is_open[:-1])


def _open_seconds(choices: list[_Choices], chosen: list[int]) -> float:
    return float(sum(options.open_seconds[choice] for options, choice in zip(choices, chosen, strict=True)))


def _pulses(
    run: range, choices: list[_Choices], chosen: list[int], leases: dict[int, float], begins: Floats
) -> dict[int, Pulses]:
    """The pulses of a run's legs. Where the valve stays open after a timed leg, the rest of the lease is taken up."""
    pulses, runs_out, was_timed = {}, 0.0, False
    for leg, options, choice in zip(run, choices, chosen, strict=True):
        runs_out = begins[leg] + leases[leg] if leg in leases else runs_out
        if choice:
            # A little less than a whole number of beats, since a pulse lasts until the next beat.
            pulses[leg] = Pulses(round(float(options.seconds[choice]) - _BEAT / 4, 3), int(options.counts[choice]))
        elif was_timed:
            pulses[leg] = Pulses(round(float(runs_out - begins[leg]), 1))
        was_timed = bool(choice)
    return pulses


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
