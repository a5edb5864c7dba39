"""Calls of a kernel that do not depend on each other, shared among cores."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Part = TypeVar("Part")
Result = TypeVar("Result")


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
