"""Cuts long passes into pieces, between which a tour may turn aside or go home."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.cost import lengths_and_turns, path_cost
from turncost_planner.model.limits import MAX_PASSES
from turncost_planner.sweeping import tuning
from turncost_planner.sweeping.course import JOINT, Run
from turncost_planner.sweeping.ground import Ground


def cut_all(ground: Ground, runs: Sequence[Run], limit: float) -> list[list[Run]]:
    """The pieces of each run. `limit` is the range of a sortie."""
    mission, pieces = ground.mission, []
    home = np.array(mission.home or (0.0, 0.0)) - ground.space.offset
    costs = np.array([path_cost(run.points, mission) for run in runs])
    least_cost = costs.sum() / max(MAX_PASSES // 4 - len(runs), 1) + 1e-9
    ends = Counter(_rounded(end) for run in runs for end in run.points[[0, -1]])
    for run, cost in zip(runs, costs, strict=True):
        length, is_line = lengths_and_turns(run.points)[0].sum(), ground.tracts[run.tract].is_line
        way = 2 * mission.distance_cost * np.hypot(*(run.points - home).T).max() + math.tau * mission.turn_cost
        count = cost / max(tuning.PIECE_OF_RANGE * (limit - way), 1e-9)
        if is_line:
            count = max(count, length / (tuning.LINE_PIECE * ground.swath))
        count = math.ceil(min(count, cost / least_cost, length / ground.swath))
        joins = [ends[_rounded(end)] > 1 for end in run.points[[0, -1]]]
        pieces.append(_cut(ground, run, max(count, 1), joins) if any(joins) or count > 1 else [run])
    return pieces


def _rounded(point: Floats) -> tuple[float, ...]:
    return tuple(point.round(6).tolist())


def _cut(ground: Ground, run: Run, count: int, joins: list[bool]) -> list[Run]:
    """Pieces of about equal cost. `joins` says for each end of the run whether another ends there too.

    A piece stops a hair short of another, so that the leg between them has a direction.
    """
    mission, (lengths, turns) = ground.mission, lengths_and_turns(run.points)
    along, hair = np.append(0, np.cumsum(lengths)), min(JOINT * ground.swath / 2, lengths.sum() / 4)
    # Half of each turn goes to either leg, which puts the cuts on the legs.
    shared_turns = (np.append(turns, 0) + np.append(0, turns)) / 2
    costs = np.append(0, np.cumsum((mission.distance_cost + 1e-9) * lengths + mission.turn_cost * shared_turns))
    cuts, pieces = np.interp(np.linspace(0, costs[-1], count + 1), costs, along), []
    hairs = hair * np.array([joins[0], *[True] * (count - 1), joins[1]])
    for begin, end in zip(cuts[:-1] + hairs[:-1], cuts[1:] - hairs[1:], strict=True):
        stations = np.concatenate([[begin], along[(along > begin + hair / 10) & (along < end - hair / 10)], [end]])
        if end > begin + hair / 10:
            pieces.append(Run(run.tract, np.column_stack([np.interp(stations, along, axis) for axis in run.points.T])))
    return pieces
