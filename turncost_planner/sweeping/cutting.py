"""Cuts long passes into pieces, between which a tour may turn aside or go home."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.cost import lengths_and_turns, path_cost
from turncost_planner.model.dosing import run_loads
from turncost_planner.model.drone import Drone
from turncost_planner.model.errors import LimitError
from turncost_planner.model.limits import MAX_PASSES, MAX_TANKS
from turncost_planner.model.sortie_limits import tank_limits
from turncost_planner.sweeping import tuning
from turncost_planner.sweeping.course import JOINT, Run
from turncost_planner.sweeping.ground import Ground


def check_tanks(ground: Ground, runs: Sequence[Run]) -> None:
    """Refuse passes that need more tanks than can be planned."""
    tank, payload = ground.mission.tank, Drone.of(ground.mission).payload
    if tank is not None and (tanks := payload.load_a_metre * sum(map(_length, runs)) / tank) > MAX_TANKS:
        raise LimitError(
            f"the areas and lines need about {tanks:,.0f} tanks: the limit is {MAX_TANKS}; "
            "check the dose and the tank, or plan the site in parts"
        )


def cut_all(ground: Ground, runs: Sequence[Run], limit: float) -> list[list[Run]]:
    """The pieces of each run. `limit` is the range of a sortie."""
    mission, payload, pieces = ground.mission, Drone.of(ground.mission).payload, []
    home = np.array(mission.home or (0.0, 0.0)) - ground.space.offset
    costs = np.array([path_cost(run.points, mission) for run in runs])
    least_cost = costs.sum() / max(MAX_PASSES // 4 - len(runs), 1) + 1e-9
    ends = Counter(_rounded(end) for run in runs for end in run.points[[0, -1]])
    for run, cost in zip(runs, costs, strict=True):
        length, is_line = lengths_and_turns(run.points)[0].sum(), ground.tracts[run.tract].is_line
        way = 2 * mission.distance_cost * np.hypot(*(run.points - home).T).max() + math.tau * mission.turn_cost
        count = cost / max(tuning.PIECE_OF_RANGE * (limit - way), 1e-9)
        tanks = 0.0 if mission.tank is None else length * payload.load_a_metre / mission.tank
        count = max(count, tanks / tuning.PIECE_OF_TANK)
        if is_line:
            count = max(count, length / (tuning.LINE_PIECE * ground.swath))
        # However many passes there are, a piece that is larger than the tank could not be flown at all.
        count = math.ceil(min(count, max(cost / least_cost, 2 * tanks), length / ground.swath))
        joins = [ends[_rounded(end)] > 1 for end in run.points[[0, -1]]]
        cuts = _even_cuts(ground, run, max(count, 1))
        pieces.append(_cut(ground, run, cuts, joins) if any(joins) or count > 1 else [run])
    return pieces


def loads_of(ground: Ground, runs: Sequence[Run], pieces: Sequence[Sequence[Run]]) -> list[float]:
    """What each piece takes from the tank. The pieces of a run share its load by their lengths."""
    rates = _loads_a_metre(ground, runs)
    return [rate * _length(piece) for rate, of_run in zip(rates, pieces, strict=True) for piece in of_run]


def cut_where_empty(ground: Ground, visits: Sequence[int | Run], pieces: Sequence[list[Run]]) -> list[list[Run]]:
    """The pieces, cut once more wherever a tank runs out if these hotspots and runs are flown in this order.

    `pieces` are those of the runs among the `visits`.
    """
    mission, rates = ground.mission, _loads_a_metre(ground, [visit for visit in visits if isinstance(visit, Run)])
    room, tank = (limit * (1 - tuning.TANK_FOR_JOINTS) for limit in tank_limits(mission))
    result: list[list[Run]] = []
    for visit in visits:
        if isinstance(visit, int):
            load = mission.spot_dose_of(mission.hotspots[visit])
            room = (room if load <= room else tank) - load
            continue
        rate, parts = rates[len(result)], []
        for piece in pieces[len(result)]:
            parts.append(piece)
            if rate * (length := _length(piece)) > room:
                # Neither part is to be shorter than a swath.
                if (station := min(room / rate, length - ground.swath)) >= ground.swath:
                    parts[-1:] = _cut(ground, piece, np.array([0, station, length]), [False, False])
                room = tank
            room -= rate * _length(parts[-1])
        result.append(parts)
    return result


def _loads_a_metre(ground: Ground, runs: Sequence[Run]) -> list[float]:
    loads = run_loads([run.points.tolist() for run in runs], Drone.of(ground.mission).payload)
    return [load / max(_length(run), 1e-12) for run, load in zip(runs, loads, strict=True)]


def _length(run: Run) -> float:
    return float(lengths_and_turns(run.points)[0].sum())


def _rounded(point: Floats) -> tuple[float, ...]:
    return tuple(point.round(6).tolist())


def _even_cuts(ground: Ground, run: Run, count: int) -> Floats:
    """The stations that part a run into pieces of about equal cost, with those of its two ends."""
    mission, (lengths, turns) = ground.mission, lengths_and_turns(run.points)
    # Half of each turn goes to either leg, which puts the cuts on the legs.
    shared_turns = (np.append(turns, 0) + np.append(0, turns)) / 2
    costs = np.append(0, np.cumsum((mission.distance_cost + 1e-9) * lengths + mission.turn_cost * shared_turns))
    return np.asarray(np.interp(np.linspace(0, costs[-1], count + 1), costs, np.append(0, np.cumsum(lengths))))


def _cut(ground: Ground, run: Run, cuts: Floats, joins: list[bool]) -> list[Run]:
    """The pieces between these stations. `joins` says for each end of the run whether another ends there too.

    A piece stops a hair short of another, so that the leg between them has a direction.
    """
    lengths, pieces = lengths_and_turns(run.points)[0], []
    along, hair = np.append(0, np.cumsum(lengths)), min(JOINT * ground.swath / 2, lengths.sum() / 4)
    hairs = hair * np.array([joins[0], *[True] * (len(cuts) - 2), joins[1]])
    for begin, end in zip(cuts[:-1] + hairs[:-1], cuts[1:] - hairs[1:], strict=True):
        stations = np.concatenate([[begin], along[(along > begin + hair / 10) & (along < end - hair / 10)], [end]])
        if end > begin + hair / 10:
            pieces.append(Run(run.tract, np.column_stack([np.interp(stations, along, axis) for axis in run.points.T])))
    return pieces
