"""KML and KMZ placemarks."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from html.parser import HTMLParser

import shapely

from turncost_planner.formats.parsing.markup import Element, parse_xml
from turncost_planner.formats.parsing.numerals import parse_degrees
from turncost_planner.formats.read.features import (
    Axes,
    Feature,
    Layer,
    Position,
    area,
    is_named,
    joined,
    line,
    on_globe,
    plain_name,
    track,
)
from turncost_planner.model.errors import InputError
from turncost_planner.model.limits import MAX_POLYGON_POINTS, require_at_most

_GEOMETRIES = ("Point", "LineString", "LinearRing", "Polygon")
_UNREAD = {"NetworkLink": "network link", "Track": "track", "Model": "3D model"} | dict.fromkeys(
    ("GroundOverlay", "PhotoOverlay"), "overlay"
)
_LONGEST_DESCRIPTION = 20_000


def read_kml(text: str, part: str | None, document: str | None, reads_tracks: bool) -> tuple[Layer, list[str]]:
    """The placemarks in the folder called `part`, or all; and the names of all folders.

    `document` names the text, if it is one of several in an archive. With `reads_tracks`, a GPS track is a line.
    """
    layer, names = Layer(Axes.WGS84), list[str]()
    geometry_tags = (*_GEOMETRIES, "Track") if reads_tracks else _GEOMETRIES
    unread_tags = [tag for tag in _UNREAD if tag not in geometry_tags]
    for element, groups in _contents(parse_xml(text, "kml"), (document,) if document else ()):
        names += groups
        if not is_named(part, *groups):
            continue
        unread = [_UNREAD[item.tag] for item in ([element] if element.tag in _UNREAD else element.find(*unread_tags))]
        layer.ignored.update(unread)
        layer.records += element.tag == "Placemark"
        place, shapes = f"{document}, line {element.line}" if document else f"line {element.line}", []
        geometries = list(element.find(*geometry_tags))
        for geometry in geometries if element.tag == "Placemark" else ():
            with layer.skipping(place):
                shapes.append(_shape(geometry))
        if shapes:
            layer.add(Feature(joined(shapes), place, _properties(element), groups=groups))
        elif not (unread or geometries):
            layer.ignored["empty placemark"] += 1
    return layer, list(dict.fromkeys(names))


def _contents(container: Element, groups: tuple[str, ...]) -> Iterator[tuple[Element, tuple[str, ...]]]:
    for element in container.find("Document", "Folder", "Placemark", *_UNREAD):
        if element.tag in ("Document", "Folder"):
            yield from _contents(element, (*groups, *filter(None, [element.text_of("name")])))
        else:
            yield element, groups


class _TableRows(HTMLParser):
    """The cells of each row of the tables in some HTML."""

    def __init__(self, html: str):
        super().__init__()
        self.rows: list[list[str]] = [[]]
        self.feed(html)
        self.close()

    def handle_starttag(self, tag: str, attrs: object) -> None:
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")

    def handle_data(self, data: str) -> None:
        if self.rows[-1]:
            self.rows[-1][-1] += data


def _properties(placemark: Element) -> dict[str, str]:
    properties = {tag: placemark.text_of(tag) for tag in ("name", "description") if placemark.text_of(tag)}
    for item in placemark.find("Data", "SimpleData"):
        properties[item.attributes.get("name", "")] = item.text_of("value") or item.text
    taken = set(map(plain_name, properties))
    return properties | {key: value for key, value in _described(placemark) if plain_name(key) not in taken}


def _described(placemark: Element) -> list[tuple[str, str]]:
    """The attributes that ArcGIS and others write only into a table in the description."""
    html = placemark.text_of("description")[:_LONGEST_DESCRIPTION]
    rows = [
        [cell.text for cell in row.find("td", "th")]
        for description in placemark.find("description")
        for row in description.find("tr")
    ]
    if "<t" in html.lower():
        # Older Pythons assert on a malformed declaration.
        with suppress(AssertionError):
            rows += _TableRows(html).rows
    return [(row[0].strip().rstrip(":"), row[1].strip()) for row in rows if len(row) == 2 and row[0].strip()]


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
    if element.tag == "Track":
        return track(positions)
    if element.tag != "Point":
        return area([positions]) if element.tag == "LinearRing" else line(positions)
    if len(positions) != 1:
        raise InputError(f"a point needs one position, not {len(positions)}")
    return shapely.Point(positions[0])


def _positions(element: Element) -> list[Position]:
    if element.tag == "Track":
        triples = [",".join(reading.text.split()) for reading in element.find("coord") if reading.text]
    else:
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
