"""Reading windows of rasters through GDAL, in a process that has only the drivers of plain height files.

A raster may be gigabytes, so it is read where it lies. The drivers that follow a file to other datasets are not loaded,
and the process cannot fetch anything. It also bounds what a damaged file can cost in time and memory.
"""

from __future__ import annotations

import json
import resource
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from turncost_planner.formats.parsing.gdal import MAX_SECONDS, isolated_environment
from turncost_planner.model.errors import InputError, LimitError

KINDS_READ = "a GeoTIFF, an ESRI grid (.asc, .flt, .bil or a folder), an SRTM tile (.hgt), an Imagine file or DTED"
_DRIVERS = ("GTiff", "AAIGrid", "EHdr", "AIG", "SRTMHGT", "HFA", "DTED")
_WORKER = Path(__file__).with_name("gdal_raster_worker.py")
_MOST_MEMORY = 1_500_000_000
# This many rows of a wide raster fit GDAL's cache, so that finding their empty cells does not unpack them again.
_ROWS_AT_ONCE = 128
_SETTINGS = {
    "GDAL_CACHEMAX": "32",
    # Otherwise GDAL guesses from the text whether heights are whole numbers.
    "AAIGRID_DATATYPE": "Float64",
    # Otherwise a GeoTIFF's vertical system, which gives the unit of its heights, may be left out.
    "GTIFF_REPORT_COMPD_CS": "YES",
    # Even a plain file can name another, such as its overviews. No address is allowed, and curl refuses this proxy.
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_HTTP_PROXY": "none://none",
    "GDAL_HTTPS_PROXY": "none://none",
    "no_proxy": "",
    "NO_PROXY": "",
}


class RasterHeader(NamedTuple):
    """What a raster says of itself. `colours` has an entry for each band, and all after it is of the first band.

    `transform` is (a, b, c, d, e, f): the corner of a cell lies at x = a column + b row + c, y = d column + e row + f.
    """

    driver: str
    rows: int
    columns: int
    transform: list[float]
    crs: str | None
    colours: list[str]
    number_type: str
    unit: str | None
    scale: float
    offset: float


class CellWindow(NamedTuple):
    """A block of a raster's cells. The row `bottom` and the column `right` are the first ones past it."""

    top: int
    bottom: int
    left: int
    right: int

    @property
    def shape(self) -> tuple[int, int]:
        return max(0, self.bottom - self.top), max(0, self.right - self.left)

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def within(self, other: CellWindow) -> CellWindow:
        """The part that lies in the other window too."""
        rows = max(self.top, other.top), min(self.bottom, other.bottom)
        return CellWindow(*rows, max(self.left, other.left), min(self.right, other.right))

    def moved(self, rows: int, columns: int) -> CellWindow:
        return CellWindow(self.top + rows, self.bottom + rows, self.left + columns, self.right + columns)


class RasterProcess:
    """The process, for use in a `with` block. It starts at once, so that it loads while the caller does other work."""

    def __init__(self) -> None:
        if find_spec("rasterio") is None:
            raise InputError(f"reading it needs rasterio: run `{sys.executable} -m pip install rasterio`")
        self._complaints = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, str(_WORKER), ",".join(_DRIVERS)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._complaints,
            env=isolated_environment() | _SETTINGS,
        )
        assert self._process.stdin and self._process.stdout
        self._requests, self._answers = self._process.stdin, self._process.stdout
        # A limit that is lower already stays.
        with suppress(OSError, ValueError):
            resource.prlimit(self._process.pid, resource.RLIMIT_DATA, (_MOST_MEMORY, _MOST_MEMORY))

    def __enter__(self) -> RasterProcess:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.wait()
        for stream in (self._requests, self._answers, self._complaints):
            with suppress(OSError):
                stream.close()

    def header(self, path: Path) -> RasterHeader:
        with self._in_time():
            return RasterHeader(**self._ask(path))

    def cells(self, path: Path, window: CellWindow) -> NDArray[np.float32]:
        """A window of the first band, with its scale and offset applied, and NaN for no data."""
        cells = np.empty(window.shape, np.float32)
        for first in range(0, len(cells), _ROWS_AT_ONCE):
            rows, top = cells[first : first + _ROWS_AT_ONCE], window.top + first
            with self._in_time():
                self._ask(path, window=window._replace(top=top, bottom=top + len(rows)))
                if self._answers.readinto(rows.data.cast("B")) != rows.nbytes:  # type: ignore[attr-defined]
                    raise EOFError
        return cells

    def _ask(self, path: Path, **request: Any) -> dict[str, Any]:
        file = path.absolute()
        self._requests.write(json.dumps({"file": str(file), **request}).encode() + b"\n")
        self._requests.flush()
        if not (line := self._answers.readline()).endswith(b"\n"):
            raise EOFError
        answer = dict(json.loads(line))
        if "error" not in answer:
            return answer
        if "not recognized as" in answer["error"]:
            raise InputError(f"is not a raster of heights that can be read: give {KINDS_READ}")
        raise InputError(f"is damaged, or GDAL cannot read it: {answer['error'].replace(str(file), path.name):.200}")

    @contextmanager
    def _in_time(self) -> Iterator[None]:
        """End the process if it is too slow, and make an input error of its end."""
        is_late = threading.Event()

        def give_up() -> None:
            is_late.set()
            self._process.kill()

        timer = threading.Timer(MAX_SECONDS, give_up)
        timer.daemon = True
        timer.start()
        try:
            yield
        except (EOFError, BrokenPipeError):
            if is_late.is_set():
                raise LimitError(f"GDAL had not read it after {MAX_SECONDS} s, which is the limit") from None
            self._process.wait()
            self._complaints.seek(0)
            cause = self._complaints.read().decode(errors="replace").strip().rpartition("\n")[2] or "it gave no reason"
            raise InputError(f"GDAL stopped while reading it: {cause:.200}") from None
        finally:
            timer.cancel()
