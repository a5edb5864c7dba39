"""Reading through GDAL, in a process that has one driver and sees a private copy of the file.

The drivers that follow a file to other files or to the network are not loaded. The process also bounds what a damaged
file can cost in time and memory, and leaves the caller's own GDAL as it is.
"""

from __future__ import annotations

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from turncost_planner.formats.parsing.delimited import MAX_CELLS, MAX_LINES
from turncost_planner.model.errors import InputError, LimitError
from turncost_planner.model.limits import require_at_most
from turncost_planner.model.notes import listed

MAX_SECONDS = 30
_GDAL_ADVICE = re.compile(
    r"(?:config(?:uration)?|open|creation) option|\b(?:OGR|GDAL|CPL|OSM|SHAPE|GTIFF)_[A-Z_]+|[A-Z_]{6,}=|\bAPI\b"
    r"|layer parameter|correct driver|[Tt]his (?:warning|message) w"
)
_WORKER = Path(__file__).with_name("gdal_worker.py")


class GdalLayer(NamedTuple):
    """One layer or sheet. `shapes` are WKB in hexadecimal, or None for a layer without geometry."""

    name: str
    crs: str | None
    fields: list[str]
    ids: list[int]
    rows: list[list[Any]]
    shapes: list[str | None] | None


def read_with_gdal(
    driver: str, files: Mapping[str, bytes], config: Mapping[str, str], **request: Any
) -> tuple[list[GdalLayer], list[str]]:
    """Read the first of these files, with the others beside it. Returns its layers and GDAL's warnings.

    `request` holds further options for `gdal_worker`, such as the `layers` to read.
    """
    if find_spec("pyogrio") is None:
        raise InputError(f"reading it needs pyogrio: run `{sys.executable} -m pip install pyogrio`")
    settings = {"GDAL_SKIP": ",".join(name for name in _drivers() if name != driver), **config}
    with tempfile.TemporaryDirectory(prefix="turncost-") as folder:
        for name, data in files.items():
            (Path(folder) / name).write_bytes(data)
        request |= {"driver": driver, "file": next(iter(files)), "most_rows": MAX_LINES, "most_cells": MAX_CELLS}
        answer = _ask(request, settings | {"CPL_TMPDIR": folder}, folder)
    layers = [GdalLayer(**layer) for layer in answer["layers"]]
    try:
        require_at_most(answer["rows"], MAX_LINES, "or more features or rows")
        require_at_most(answer["cells"], MAX_CELLS, "or more cells")
    except LimitError as error:
        if len(layers) < 2 or "layers" in request:
            raise
        names = listed([repr(layer.name) for layer in layers], 60)
        raise LimitError(f"its {len(layers):,} parts together have {error}. 'FILE#NAME' picks one of {names}") from None
    return layers, list(dict.fromkeys(filter(None, map(in_our_words, answer["warnings"]))))


def in_our_words(message: str) -> str:
    """A message of GDAL's without its advice on options that our users cannot set, or the name of our private copy."""
    message = re.sub(r"^sqlite3_\w+\(.*\) failed: ", "", message[:2000])
    message = re.sub(r"'?\b(?:file|book)\.(?:gpkg|sh[px]|dbf|osm|xlsx|ods)\b'?", "the file", message, flags=re.I)
    message = re.sub(r" ?\([^()]*\)", lambda aside: "" if _GDAL_ADVICE.search(aside[0]) else aside[0], message)
    kept = (sentence for sentence in re.split(r"(?<=[.;])\s+", message) if not _GDAL_ADVICE.search(sentence))
    return " ".join(kept).strip(" .;")


@cache
def _drivers() -> list[str]:
    return list(_ask({}, {}, None)["drivers"])


def isolated_environment() -> dict[str, str]:
    """The environment of a process that runs GDAL: this one's modules, but no plugins and no downloaded grids."""
    search_path = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path if entry)
    return {
        **os.environ,
        "PYTHONPATH": search_path,
        "OPENBLAS_NUM_THREADS": "1",
        "GDAL_DRIVER_PATH": "disable",
        "PROJ_NETWORK": "OFF",
    }


def _ask(request: dict[str, Any], settings: dict[str, str], folder: str | None) -> dict[str, Any]:
    try:
        done = subprocess.run(
            [sys.executable, str(_WORKER)],
            input=json.dumps(request).encode(),
            capture_output=True,
            cwd=folder,
            env=isolated_environment() | settings,
            timeout=MAX_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise LimitError(f"GDAL had not read it after {MAX_SECONDS} s, which is the limit") from None
    if done.returncode:
        cause = in_our_words(done.stderr.decode(errors="replace").strip().rpartition("\n")[2]) or "it stopped"
        raise InputError(f"GDAL cannot read it as {request.get('driver', 'anything')}: {cause:.200}")
    return dict(json.loads(done.stdout))
