"""Runs calls that do not depend on each other on several cores. Threads suffice, since kernels release the GIL."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Part = TypeVar("Part")
Result = TypeVar("Result")


def available_cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_on_cores(
    work: Callable[[Part], Result], parts: Sequence[Part], cores: int, checkpoint: Callable[[], None]
) -> list[Result]:
    """The result of `work` for each part, in order. `checkpoint` runs before each, and an error drops those left."""

    def checked_work(part: Part) -> Result:
        checkpoint()
        return work(part)

    if cores == 1 or len(parts) == 1:
        return list(map(checked_work, parts))
    with ThreadPoolExecutor(cores) as pool:
        return list(pool.map(checked_work, parts))
