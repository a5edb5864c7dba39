"""Facts that are worked out once from a frozen object, and kept out of its `vars()`."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

Fact = TypeVar("Fact")


class Remembering:
    """A base for a class with `remembered` facts. They are left out of copies and pickles."""

    __slots__ = ("_facts",)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)


def remembered(find: Callable[[Any], Fact]) -> Callable[[Any], Fact]:
    """Make a method work out its answer only once.

    `cached_property` would add it to `vars()`, from which programs make a changed copy of a mission.
    """

    @wraps(find)
    def recall(owner: Any) -> Fact:
        if not hasattr(owner, "_facts"):
            object.__setattr__(owner, "_facts", {})
        facts: dict[str, Fact] = owner._facts
        if find.__name__ not in facts:
            facts[find.__name__] = find(owner)
        return facts[find.__name__]

    return recall
