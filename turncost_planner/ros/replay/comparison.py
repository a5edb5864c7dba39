"""Whether two runs of the planner gave the same result."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

from turncost_planner.model.cost import angle_between
from turncost_planner.model.errors import InputError
from turncost_planner.onboard.path_points import PathPoint
from turncost_planner.ros.messages.frames import UNMOVED
from turncost_planner.ros.messages.marked_path import is_marked, read_path
from turncost_planner.ros.replay.bags import Entry

TOLERANCE = 1e-6


def differences(expected: Sequence[Entry], actual: Sequence[Entry]) -> Iterator[str]:
    """A line for each way in which two runs differ.

    Paths are compared pose by pose, and errors by their code. Stamps and planning times may differ.
    """
    old, new = ([entry.message for entry in run if entry.topic == "path"] for run in (expected, actual))
    if len(old) != len(new):
        yield f"expected {len(old)} paths, got {len(new)}"
    for number, (wanted, got) in enumerate(zip(old, new, strict=False), 1):
        if difference := _path_difference(wanted, got):
            yield f"path {number}: {difference}"
    if any(entry.topic == "report" for entry in expected) and _error_codes(expected) != _error_codes(actual):
        yield f"expected the errors {_error_codes(expected)}, got {_error_codes(actual)}"


def _path_difference(wanted: Any, got: Any) -> str | None:
    if wanted.header.frame_id != got.header.frame_id:
        return f"expected frame '{wanted.header.frame_id}', got '{got.header.frame_id}'"
    if len(wanted.poses) != len(got.poses):
        return f"expected {len(wanted.poses)} poses, got {len(got.poses)}"
    # A bag that release 0.1 recorded has no marks.
    compares_marks = is_marked(wanted)
    for index, (old, new) in enumerate(zip(read_path(wanted, UNMOVED), read_path(got, UNMOVED), strict=True)):
        if max(math.dist(old[:3], new[:3]), angle_between(old.yaw, new.yaw)) > TOLERANCE:
            shown = [", ".join(f"{value:.6f}" for value in point[:4]) for point in (old, new)]
            return f"expected pose {index} at (x, y, z, yaw) = ({shown[0]}), got ({shown[1]})"
        if compares_marks and _purpose(old) != _purpose(new):
            return f"expected pose {index} to be {_purpose(old)}, got {_purpose(new)}"
    return None


def _purpose(point: PathPoint) -> str:
    words = {"a hotspot": point.hotspot, "treating": point.treating, "dry": point.is_dry}
    return " and ".join(word for word, is_so in words.items() if is_so) or "a corner"


def _error_codes(run: Sequence[Entry]) -> list[str]:
    try:
        reports = [json.loads(entry.message.data) for entry in run if entry.topic == "report"]
        return [report["code"] for report in reports if report["status"] == "error"]
    except (ValueError, TypeError, KeyError):
        raise InputError("the expected bag's report topic does not hold the planner's reports") from None
