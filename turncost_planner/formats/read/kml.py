"""KML and KMZ placemarks."""

from __future__ import annotations

import io
import lzma
import re
import zipfile
import zlib

import shapely

from turncost_planner.formats.parsing.markup import Element, parse_xml
from turncost_planner.formats.parsing.numerals import parse_degrees
from turncost_planner.formats.parsing.text import MAX_FILE_BYTES
from turncost_planner.formats.read.features import Feature, Layer, Position, area, line, on_globe
from turncost_planner.model.errors import InputError
from turncost_planner.model.limits import MAX_POLYGON_POINTS, require_at_most
from turncost_planner.model.notes import located

_UNREAD = {"NetworkLink": "network link", "GroundOverlay": "overlay", "Track": "track", "Model": "3D model"}


def unzip_kml(data: bytes) -> bytes:
    """The main document of a KMZ archive: doc.kml, or else the first KML file."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if member.filename.lower().endswith(".kml")]
            if not members:
                raise InputError("holds no KML file")
            main = min(members, key=lambda member: (member.filename != "doc.kml", member.filename.count("/")))
            require_at_most(main.file_size, MAX_FILE_BYTES, "bytes when unpacked")
            with archive.open(main) as stream:
                return stream.read(MAX_FILE_BYTES)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, RuntimeError, EOFError, OSError, ValueError) as error:
        raise InputError(f"is not a readable KMZ archive: {error!s:.80}") from None


def read_kml(text: str) -> Layer:
    root, layer = parse_xml(text, "kml"), Layer(in_degrees=True)
    layer.ignored.update(_UNREAD[element.tag] for element in root.find(*_UNREAD))
    for placemark in root.find("Placemark"):
        place = f"line {placemark.line}"
        with located(place):
            shapes = [_shape(element) for element in placemark.find("Point", "LineString", "LinearRing", "Polygon")]
        if shapes:
            layer.add(Feature(shapely.GeometryCollection(shapes), place, _properties(placemark)))
        elif not any(placemark.find(*_UNREAD)):
            layer.ignored["empty placemark"] += 1
    return layer


def _properties(placemark: Element) -> dict[str, str]:
    properties = {tag: placemark.text_of(tag) for tag in ("name", "description") if placemark.text_of(tag)}
    for item in placemark.find("Data", "SimpleData"):
        properties[item.attributes.get("name", "")] = item.text_of("value") or item.text
    return properties


def _shape(element: Element) -> shapely.Geometry:
    if element.tag == "Polygon":
        outer, inner = (
            [_positions(ring) for boundary in element.find(tag) for ring in boundary.find("LinearRing")]
            for tag in ("outerBoundaryIs", "innerBoundaryIs")
        )
        if len(outer) != 1:
            raise InputError("a polygon needs one outerBoundaryIs")
        return area(outer + inner)
    positions = _positions(element)
    if element.tag != "Point":
        return area([positions]) if element.tag == "LinearRing" else line(positions)
    if len(positions) != 1:
        raise InputError(f"a point needs one position, not {len(positions)}")
    return shapely.Point(positions[0])


def _positions(element: Element) -> list[Position]:
    # Spaces separate positions, but hand-written files have them beside the commas too.
    triples = re.sub(r" ?, ?", ",", " ".join(element.text_of("coordinates").split())).split()
    require_at_most(len(triples), MAX_POLYGON_POINTS, "points")
    positions = []
    for triple in triples:
        parts = triple.rstrip(",").split(",")
        if len(parts) not in (2, 3):
            raise InputError(f"expected longitude,latitude with decimal points, not {triple!r:.60}")
        positions.append(on_globe(parse_degrees(parts[1], "latitude"), parse_degrees(parts[0], "longitude")))
    return positions
