"""What the user is told about their files."""

from __future__ import annotations

import difflib
import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from turncost_planner.model.errors import InputError


@dataclass
class Notes:
    """Messages for the user.

    `info` says what was read or written; `warnings` says what was ignored, assumed or is a risk.
    """

    info: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def log(self) -> None:
        logger = logging.getLogger("turncost_planner")
        for line in self.info:
            logger.info(line)
        for line in self.warnings:
            logger.warning(line)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[object], most: int = 5) -> str:
    shown = ", ".join(f"{item!s:.60}" for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def closest(word: object, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_lower_case = {name.lower(): name for name in known}
    matches = difflib.get_close_matches(str(word).lower()[:100], by_lower_case, 1, cutoff)
    return by_lower_case[matches[0]] if matches else None


def suggestion(word: object, known: Iterable[str]) -> str:
    """The second half of a message about an unknown name."""
    names = list(known)
    match = closest(word, names)
    return f"did you mean {match!r}?" if match else f"expected one of {listed(names, 30)}"


def printable(text: str) -> str:
    """Users' text without the control characters that would steer a terminal or break XML."""
    return "".join(character if character.isprintable() else " " for character in text)
