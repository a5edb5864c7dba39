"""Reading a log of any format."""

from __future__ import annotations

from importlib import import_module
from pathlib import Path

from turncost_planner.auditing.log import FlightLog
from turncost_planner.formats.file_names import split_name
from turncost_planner.formats.parsing.dataflash import HEADER
from turncost_planner.formats.parsing.text import check_readable
from turncost_planner.model.errors import InputError, PlannerError
from turncost_planner.model.notes import located

MAX_LOG_BYTES = 4_000_000_000
# The module for each format, by the bytes with which such a file begins, and else by its extension.
_BY_CONTENT = {HEADER + b"\x80": "ardupilot_log", b"ULog\x01\x125": "px4_log"}
_BY_SUFFIX = {".bin": "ardupilot_log", ".tlog": "telemetry_log", ".ulg": "px4_log", ".mcap": "bag", ".db3": "bag"}
_ADVICE = {
    ".log": "a .log is a copy in text, so give the .bin that it was made from",
    ".rlog": "an .rlog has no times, so give the .tlog beside it",
    ".bag": "a bag of ROS 1 is not from our nodes",
    **dict.fromkeys((".zip", ".gz", ".xz", ".7z", ".zstd"), "unpack it first"),
}


def log_path(name: str | Path) -> tuple[Path, str | None]:
    """The file or folder of a log, and what follows `#` in its name: a vehicle of a `.tlog`, or a bag's odometry."""
    path, part = split_name(name)
    folder, _, topic = str(name).rpartition("#")
    if part is None and folder and not path.exists() and Path(folder).is_dir():
        return Path(folder), topic or None
    return (path.parent if path.name == "metadata.yaml" else path), part


def read_log(name: str | Path, warnings: list[str]) -> list[FlightLog]:
    """What a log holds of each vehicle and power-up. It adds to `warnings`. A log with no position is an error."""
    found: list[str] = []
    with located(name):
        try:
            path, part = log_path(name)
            module = _format_of(path)
            if part is not None and module not in ("telemetry_log", "bag"):
                raise InputError("has only one vehicle, so there is nothing for # to pick")
            reader = import_module(f"{__package__}.{module}")
            logs: list[FlightLog] = reader.read(path, str(name), part, found)
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}") from None
        except ModuleNotFoundError as error:
            package = str(error.name).partition(".")[0]
            raise PlannerError(
                f"{name}: reading it needs the Python package {package}: pip install {package}"
            ) from None
        if not logs:
            causes = "the GPS never had a fix, or the log is cut short before one"
            raise InputError(f"has no position: {'; '.join(found) or causes}")
    warnings += [f"{name}: {warning}" for warning in found]
    return logs


def _format_of(path: Path) -> str:
    if path.is_dir():
        return "bag"
    check_readable(path, MAX_LOG_BYTES)
    with path.open("rb") as stream:
        beginning = stream.read(8)
    if not beginning:
        raise InputError("is empty")
    suffix = path.suffix.lower()
    module = next((name for magic, name in _BY_CONTENT.items() if beginning.startswith(magic)), _BY_SUFFIX.get(suffix))
    if module is None:
        advice = _ADVICE.get(suffix, "give a .bin, a .tlog, a .ulg, or the folder of a rosbag2")
        raise InputError(f"is not a log that can be audited: {advice}")
    return module
