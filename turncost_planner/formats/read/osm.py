"""Reads OpenStreetMap XML.

GDAL builds the shapes. It drops incomplete ways and relations without a word, so this module counts those for the user.
"""

from __future__ import annotations

import json
from contextlib import suppress
from xml.etree import ElementTree

import shapely

from turncost_planner.formats.parsing.gdal import read_with_gdal
from turncost_planner.formats.parsing.markup import Element, parse_xml
from turncost_planner.formats.read.features import Axes, Feature, Layer, joined, with_holes
from turncost_planner.formats.read.gis import layer_of
from turncost_planner.model.notes import counted, listed

_KINDS = ("node", "way", "relation")
_LAYERS = {"points": "node", "lines": "way", "multipolygons": "relation"}
_AREA_KEYS = (
    "aeroway,amenity,building,building:part,historic,landuse,leisure,man_made,military,natural,tourism,untagged,"
    "water,power=substation,power=plant,waterway=riverbank,waterway=dock"
)
_CONFIG = f"closed_ways_are_polygons={_AREA_KEYS}\ntags_format=json\n" + "".join(
    f"[{name}]\nosm_id=yes\nall_tags=yes\n" for name in (*_LAYERS, "multilinestrings", "other_relations")
)
# GDAL rounds each coordinate to this many degrees.
_ROUNDING = 1e-7
_Key = tuple[str, str]


def read_osm(text: str) -> Layer:
    layer = Layer(Axes.WGS84)
    elements = _current_elements(parse_xml(text, "osm"), layer)
    members = {key: _members(element) for key, element in elements.items()}
    in_relations = {member for key, parts in members.items() if key[0] == "relation" for member in parts}
    for key, element in elements.items():
        # GDAL reports no way without a tag, and a fence that was drawn by hand has none.
        if key[0] == "way" and key not in in_relations and not any(element.find("tag")):
            element.children.append(Element("tag", element.line, {"k": "untagged", "v": "yes"}))
    files = {"file.osm": _xml(elements), "osm.ini": _CONFIG.encode()}
    config = {"OSM_CONFIG_FILE": "osm.ini", "OSM_USE_CUSTOM_INDEXING": "NO"}
    found, layer.warnings = read_with_gdal("OSM", files, config, layers=list(_LAYERS))
    built = set()
    for table in (table for table in found if table.name in _LAYERS):
        for feature in layer_of(table).features:
            way, tags = feature.properties.get("osm_way_id"), json.loads(feature.properties["all_tags"] or "{}")
            key = ("way", way) if way else (_LAYERS[table.name], feature.properties["osm_id"])
            feature.place, feature.properties = " ".join(key), {"@id": "/".join(key), **tags}
            if key[0] == "relation" and len(feature.parts) > 1:
                _restore_holes(feature, elements[key], elements)
            layer.add(feature)
            built.add(key)
    _count_losses(layer, elements, members, built)
    return layer


def _restore_holes(feature: Feature, relation: Element, elements: dict[_Key, Element]) -> None:
    """Make holes of a relation's `inner` rings. GDAL ignores roles, so it fills one that crosses the edge."""
    members = (member.attributes for member in relation.find("member"))
    inner = (elements.get(("way", member.get("ref", ""))) for member in members if member.get("role") == "inner")
    corners = []
    for node in (elements[key] for way in filter(None, inner) for key in _members(way) if key in elements):
        with suppress(KeyError, ValueError):
            corners.append(shapely.Point(float(node.attributes["lon"]), float(node.attributes["lat"])))
    nearby = shapely.STRtree(corners)

    def is_inner(part: shapely.Polygon) -> bool:
        points = shapely.points(part.exterior.coords)
        return len(set(nearby.query(points, "dwithin", _ROUNDING)[0])) == len(points)

    feature.shape = joined(with_holes(feature.parts, list(map(is_inner, feature.parts))))


def _current_elements(root: Element, layer: Layer) -> dict[_Key, Element]:
    """The elements that are not deleted, with the nodes and ways that Overpass writes inside others."""
    elements: dict[_Key, Element] = {}
    for element in root.find(*_KINDS):
        key = element.tag, element.attributes.get("id", "")
        if element.attributes.get("action") == "delete" or element.attributes.get("visible") == "false":
            layer.ignored["deleted element"] += 1
        elif len(element.children) >= len(elements.get(key, element).children):
            elements[key] = element
    for element in list(elements.values()):
        for way in (member for member in element.find("member") if member.children):
            copy = Element("way", way.line, {"id": way.attributes.get("ref", "")}, way.children)
            elements.setdefault(("way", copy.attributes["id"]), copy)
    numbers: dict[tuple[str, str], str] = {}
    for corner in [node for element in elements.values() for node in element.find("nd") if "lat" in node.attributes]:
        place = corner.attributes["lat"], corner.attributes.get("lon", "")
        number = corner.attributes["ref"] = numbers.setdefault(place, str(10**15 + len(numbers)))
        elements["node", number] = Element("node", corner.line, {"id": number, "lat": place[0], "lon": place[1]})
    return elements


def _members(element: Element) -> list[_Key]:
    references = (child.attributes for child in element.children if child.tag in ("nd", "member"))
    return [(reference.get("type", "node"), reference.get("ref", "")) for reference in references]


def _xml(elements: dict[_Key, Element]) -> bytes:
    """The elements with nodes first and relations last, which GDAL needs and Overpass does not keep to."""
    root = ElementTree.Element("osm", version="0.6")
    for element in sorted(elements.values(), key=lambda element: _KINDS.index(element.tag)):
        copy = ElementTree.SubElement(root, element.tag, element.attributes)
        for child in (child for child in element.children if child.tag in ("nd", "member", "tag")):
            # GDAL takes a corner's first attribute for its node.
            attributes = {"ref": child.attributes.get("ref", "")} if child.tag == "nd" else child.attributes
            ElementTree.SubElement(copy, child.tag, attributes)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))


def _count_losses(
    layer: Layer, elements: dict[_Key, Element], members: dict[_Key, list[_Key]], built: set[_Key]
) -> None:
    used = built | {member for key in built for member in members.get(key, ())}
    for key, element in elements.items():
        tags = {tag.attributes.get("k"): tag.attributes.get("v") for tag in element.find("tag")}
        if key[0] == "relation" and tags.get("type") != "multipolygon" and key not in used:
            layer.ignored["other relation"] += 1
        elif key[0] != "node" and tags and key not in used:
            layer.skipped.append(f"{' '.join(key)}: the file lacks its nodes or ways, or they make no shape")
    if partial := sorted(
        " ".join(key) for key in used if any(member not in elements for member in members.get(key, ()))
    ):
        cut = f"{counted(len(partial), 'outline')} cut short, since the file lacks some nodes or ways"
        layer.warnings.append(f"{cut}: {listed(partial)}")
