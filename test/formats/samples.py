"""Small files and plans made for these tests, and a projection that shares no code with the product."""

import csv
import io
import json
import math
import zipfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyproj
import shapely

from turncost_planner import Origin, Plan, Pose, Swept
from turncost_planner.model.cost import measure_route

EXAMPLES = Path(__file__).resolve().parents[2] / "examples" / "field"
ORIGIN = Origin(47.4, 8.5)
TRAPS = "name,latitude,longitude,count\nPond,47.4001,8.5002,12\nCafé,47.4012,8.5011,1500\nDitch,47.4005,8.5021,2.5\n"
GLOBE = pyproj.Geod(ellps="WGS84")


def lon_lat(x, y, origin=ORIGIN):
    return list(GLOBE.fwd(origin.longitude, origin.latitude, math.degrees(math.atan2(x, y)), math.hypot(x, y))[:2])


def metres(longitude, latitude, origin=ORIGIN):
    azimuth, _, distance = GLOBE.inv(origin.longitude, origin.latitude, longitude, latitude)
    return distance * math.sin(math.radians(azimuth)), distance * math.cos(math.radians(azimuth))


def box(left, bottom, right, top):
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def ring(points):
    return [lon_lat(*point) for point in [*points, points[0]]]


def feature(kind, coordinates, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def collection(*features):
    return {"type": "FeatureCollection", "features": list(features)}


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def qgc_plan(polygons=(), circles=(), home=(0, 0)):
    """Polygons are (inclusion, corners) and circles (inclusion, centre, radius), in metres."""
    return {
        "fileType": "Plan",
        "version": 1,
        "mission": {"plannedHomePosition": [*lon_lat(*home)[::-1], 400], "items": []},
        "geoFence": {
            "polygons": [
                {"inclusion": inside, "polygon": [lon_lat(*point)[::-1] for point in corners]}
                for inside, corners in polygons
            ],
            "circles": [
                {"inclusion": inside, "circle": {"center": lon_lat(*centre)[::-1], "radius": radius}}
                for inside, centre, radius in circles
            ],
        },
    }


def plan_along(mission, *paths, skipped=()):
    """The plan that flies these paths. A point is (x, y) for a corner, or all of a Pose's fields."""
    routes = []
    for path in paths:
        courses = [math.atan2(b[1] - a[1], b[0] - a[0]) for a, b in pairwise(path)] or [0.0]
        poses = [
            Pose(*point) if len(point) >= 4 else Pose(*point, course)
            for point, course in zip(path, [*courses, courses[-1]], strict=False)
        ]
        routes.append(measure_route(poses, mission))
    penalty = sum(mission.hotspots[skip.hotspot].penalty or 0 for skip in skipped)
    cost, length, turn = np.sum([(0, 0, 0), *((r.cost, r.length, r.turn) for r in routes)], axis=0).tolist()
    swept = tuple(Swept(*mission.shape_key(index), 1.0, 1.0) for index in range(len(mission.shapes)))
    figures = (cost + penalty, 0, length, turn, penalty, 1)
    return Plan("feasible", *figures, tuple(routes), skipped, origin=mission.origin, swept=swept)


def in_degrees(shape):
    return shapely.transform(shape, lambda points: np.array([lon_lat(*point) for point in points]))


def write_shapes(path, *features):
    """Write (shape in metres, properties) pairs in the format of the path's extension, with their rings as given."""
    features = [(in_degrees(shape), properties) for shape, properties in features]
    _WRITERS[path.suffix](path, features)
    return path


def write_sheet(path, text):
    """Write comma-separated lines, none with a quoted comma, as the first sheet of a workbook."""
    from pyogrio import raw

    rows = [line.split(",") for line in text.splitlines()]
    columns = [np.array(cells, object) for cells in zip(*rows, strict=True)]
    raw.write(str(path), None, columns, [f"title {index}" for index in range(len(columns))], geometry_type=None)
    return path


def _columns(features):
    return list(dict.fromkeys(key for _, properties in features for key in properties))


def _write_geojson(path, features):
    items = [{"type": "Feature", "properties": tags, "geometry": shape.__geo_interface__} for shape, tags in features]
    path.write_text(json.dumps(collection(*items)))


def _write_table(path, features):
    with path.open("w", newline="") as file:
        table = csv.DictWriter(file, ["WKT", *_columns(features)])
        table.writeheader()
        table.writerows({"WKT": shape.wkt, **properties} for shape, properties in features)


def _write_gis(path, features):
    from pyogrio import raw

    names, shapes = _columns(features), [shape for shape, _ in features]
    columns = [np.array([properties.get(name) for _, properties in features], object) for name in names]
    raw.write(str(path), shapely.to_wkb(shapes), columns, names, geometry_type="Unknown", crs="EPSG:4326")


def _write_kml(path, features):
    def coordinates(part, tag):
        return f"<{tag}><coordinates>{' '.join(f'{x},{y}' for x, y in part.coords)}</coordinates></{tag}>"

    def geometry(shape):
        if hasattr(shape, "geoms"):
            return f"<MultiGeometry>{''.join(map(geometry, shape.geoms))}</MultiGeometry>"
        if not isinstance(shape, shapely.Polygon):
            return coordinates(shape, shape.geom_type)
        rings = [("outerBoundaryIs", shape.exterior), *(("innerBoundaryIs", hole) for hole in shape.interiors)]
        return (
            "<Polygon>"
            + "".join(f"<{tag}>{coordinates(edge, 'LinearRing')}</{tag}>" for tag, edge in rings)
            + "</Polygon>"
        )

    text = ""
    for shape, properties in features:
        data = "".join(f'<Data name="{key}"><value>{value}</value></Data>' for key, value in properties.items())
        text += f"<Placemark><ExtendedData>{data}</ExtendedData>{geometry(shape)}</Placemark>\n"
    path.write_text(f"<kml><Document>{text}</Document></kml>")


def _write_osm(path, features):
    nodes, elements = {}, []

    def add(kind, inside, properties):
        tags = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in properties.items())
        elements.append(f'<{kind} id="{len(elements) + 1}">{inside}{tags}</{kind}>')
        return len(elements)

    def way(line, properties):
        corners = "".join(f'<nd ref="{nodes.setdefault(point, len(nodes) + 1)}"/>' for point in line.coords)
        return add("way", corners, properties)

    for shape, properties in features:
        if isinstance(shape, shapely.LineString):
            way(shape, properties)
            continue
        members = "".join(
            f'<member type="way" ref="{way(edge, {})}" role="{"inner" if index else "outer"}"/>'
            for part in shapely.get_parts(shape)
            for index, edge in enumerate(shapely.get_rings(part))
        )
        add("relation", members, {"type": "multipolygon", **properties})
    points = "".join(f'<node id="{number}" lon="{x}" lat="{y}"/>' for (x, y), number in nodes.items())
    path.write_text(f"<osm>{points}{''.join(elements)}</osm>")


def _write_gpx(path, features):
    def segment(line):
        return "<trkseg>" + "".join(f'<trkpt lon="{x}" lat="{y}"/>' for x, y in line.coords) + "</trkseg>"

    text = ""
    for shape, properties in features:
        name = f"<name>{properties.get('name', '')}</name>"
        if isinstance(shape, shapely.Point):
            text += f'<wpt lon="{shape.x}" lat="{shape.y}">{name}</wpt>\n'
        else:
            text += f"<trk>{name}{''.join(map(segment, shapely.get_parts(shape)))}</trk>\n"
    path.write_text(f"<gpx>{text}</gpx>")


_WRITERS = {
    ".geojson": _write_geojson,
    ".csv": _write_table,
    ".gpkg": _write_gis,
    ".shp": _write_gis,
    ".kml": _write_kml,
    ".osm": _write_osm,
    ".gpx": _write_gpx,
}
