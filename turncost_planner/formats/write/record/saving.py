"""Writing a record in the format of a file's extension."""

from __future__ import annotations

from pathlib import Path

from turncost_planner.auditing.record import TreatmentRecord
from turncost_planner.formats.write.atomic import check_writable, write_atomically
from turncost_planner.formats.write.record.document import record_json
from turncost_planner.formats.write.record.layers import record_layers
from turncost_planner.formats.write.record.site_list import sites_text
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Mission
from turncost_planner.model.notes import suggestion

_MAP_LAYERS, _PICTURES = (".geojson", ".kml"), (".png", ".svg")
_EXTENSIONS = (".json", ".csv", *_MAP_LAYERS, *_PICTURES, ".html")


def check_record_output(path: Path, mission: Mission) -> None:
    """Refuse a file that could not be written, before any log is read."""
    suffix = path.suffix.lower()
    if suffix not in _EXTENSIONS:
        raise InputError(f"cannot write {path}: unknown extension {suffix!r}; {suggestion(suffix, _EXTENSIONS)}")
    check_writable(path)
    if suffix in _MAP_LAYERS and mission.origin is None:
        raise InputError(
            f"cannot write {path}: it needs latitude and longitude, but the mission is in metres; "
            "--origin LATITUDE,LONGITUDE says where (0, 0) lies"
        )


def write_record(record: TreatmentRecord, path: Path, mission: Mission) -> None:
    check_record_output(path, mission)
    suffix = path.suffix.lower()
    # Pictures and pages import their own libraries, which take a second.
    if suffix in _PICTURES:
        from turncost_planner.formats.write.record.picture import save_record_picture

        save_record_picture(record, mission, path)
    elif suffix == ".html":
        from turncost_planner.formats.write.record.page import record_page

        write_atomically(path, record_page(record, mission))
    elif suffix in _MAP_LAYERS:
        write_atomically(path, record_layers(record, mission, as_kml=suffix == ".kml"))
    else:
        write_atomically(path, sites_text(record, mission) if suffix == ".csv" else record_json(record, mission))
