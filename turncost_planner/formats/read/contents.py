"""Saying what the layers, sheets or folders of a file hold, so that the user can pick one."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from turncost_planner.formats.read.features import Layer
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import counted

_MOST_PARTS_SHOWN = 60
_NOUNS = {"Point": "point", "LineString": "line"}


def contents_of(parts: Iterable[Layer]) -> list[str]:
    """Each part that holds anything, as `'traps' (9 points)`."""
    tallies = defaultdict[str, Counter[str]](Counter)
    for part in parts:
        for feature in part.features:
            if name := feature.groups[-1] if feature.groups else part.name:
                tallies[name][_NOUNS.get(feature.parts[0].geom_type, "polygon")] += 1
    return [
        f"{name!r:.60} ({', '.join(counted(count, noun) for noun, count in tally.items())})"
        for name, tally in tallies.items()
    ]


def choice_text(contents: Sequence[str]) -> str:
    shown, more = ", ".join(contents[:_MOST_PARTS_SHOWN]), len(contents) - _MOST_PARTS_SHOWN
    rest = f" and {more:,} more" if more > 0 else ""
    return f"has {len(contents):,} parts, which are all read unless 'FILE#NAME' picks one: {shown}{rest}"


def with_choice(error: InputError, contents: Sequence[str], file: str = "The file") -> InputError:
    """The error, followed by the file's parts. Its likeliest cause is a part that was not meant."""
    stop = "" if str(error).endswith("?") else "."
    return type(error)(f"{error}{stop} {file} {choice_text(contents)}")


@contextmanager
def offering_parts(contents: Sequence[str]) -> Iterator[None]:
    """Add the file's parts to an input error inside this block, if it has several."""
    try:
        yield
    except InputError as error:
        if len(contents) < 2:
            raise
        raise with_choice(error, contents) from None
