"""Whether two runs of the planner gave the same result."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

from turncost_planner.model.cost import angle_between
from turncost_planner.model.errors import InputError
from turncost_planner.ros.messages.frames import UNMOVED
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
    for index, pair in enumerate(zip(wanted.poses, got.poses, strict=True)):
        old, new = (UNMOVED.locate(stamped.pose) for stamped in pair)
        if max(math.dist(old.shift, new.shift), angle_between(old.yaw, new.yaw)) > TOLERANCE:
            shown = [", ".join(f"{value:.6f}" for value in (*pose.shift, pose.yaw)) for pose in (old, new)]
            return f"expected pose {index} at (x, y, z, yaw) = ({shown[0]}), got ({shown[1]})"
    return None


def _error_codes(run: Sequence[Entry]) -> list[str]:
    try:
        reports = [json.loads(entry.message.data) for entry in run if entry.topic == "report"]
        return [report["code"] for report in reports if report["status"] == "error"]
    except (ValueError, TypeError, KeyError):
        raise InputError("the expected bag's report topic does not hold the planner's reports") from None
