"""Recompute everything that a Plan states, from its poses and the Mission alone."""

import cmath
import math
from itertools import pairwise

import numpy as np
import shapely
from pytest import approx

from acceptance.oracle import forbidden_area, optimum_between, turn
from turncost_planner.model.mission import Zone

SLACK = 1e-6


def assert_brackets(result, best):
    """The optimum lies between the plan's bound and its cost.

    The planner keeps a hair's breadth from corners that the oracle may touch, hence the slack.
    """
    assert result.lower_bound <= best * (1 + 1e-5) + 1e-6
    assert best <= result.cost * (1 + 1e-9) + 1e-6


def assert_true_for_a_rounded_clearance(mission, result):
    """The oracle knows such an optimum only between those of an inner and an outer polygon."""
    at_least, at_most = optimum_between(mission, sides=48)
    assert result.lower_bound <= at_most * (1 + 1e-9)
    assert at_least * (1 - 1e-9) <= result.cost <= 1.02 * at_most


def assert_valid(mission, plan, shaded=()):
    """`shaded` are polygons in which the drone may be unable to come down to treat."""
    _assert_hotspots_accounted_for(mission, plan)
    _assert_route_ends(mission, plan)
    _assert_true_figures(mission, plan)
    _assert_loads(mission, plan)
    _assert_clearance(mission, plan)
    _assert_swept(mission, plan, shaded)
    assert not any("mid-solve" in warning for warning in plan.warnings)


def missed(mission, plan):
    """How many required hotspots the plan leaves out."""
    return sum(mission.hotspots[skip.hotspot].penalty is None for skip in plan.skipped)


def _place(point):
    return complex(point.x, point.y)


def _assert_hotspots_accounted_for(mission, plan):
    visits = [pose for route in plan.routes for pose in route.poses if pose.hotspot is not None]
    visited, skipped = {pose.hotspot for pose in visits}, [skip.hotspot for skip in plan.skipped]
    assert sorted([*visited, *skipped]) == list(range(len(mission.hotspots))), "visited or skipped, and not both"
    for pose in visits:
        hotspot = mission.hotspots[pose.hotspot]
        radius = mission.radius if hotspot.radius is None else hotspot.radius
        assert abs(_place(pose) - _place(hotspot)) <= max(mission.reach, radius) + SLACK, f"{pose} is too far away"
        if hotspot.headings:
            assert np.abs(np.sin(np.subtract(hotspot.headings, pose.yaw))).min() < SLACK, f"{pose}: wrong heading"
        elif not radius:
            assert abs(math.sin(mission.orientations * pose.yaw)) <= mission.orientations * SLACK, f"{pose}: heading"
    for skip in plan.skipped:
        reasons = {"unreachable"}
        reasons |= {"range"} if mission.route_limit is not None or mission.tank else set()
        reasons |= {"penalty"} if mission.hotspots[skip.hotspot].penalty is not None else set()
        assert skip.reason in reasons, f"{skip} has no such excuse"


def _assert_route_ends(mission, plan):
    if mission.problem == "tour":
        assert len(plan.routes) <= (mission.max_routes or (math.inf if mission.route_limit or mission.tank else 1))
    if mission.start:
        assert plan.routes, "a drone in flight needs a way home"
        assert turn(plan.routes[0].poses[0].yaw, mission.start.yaw) < SLACK
    reachable = len(mission.hotspots) - sum(skip.reason == "unreachable" for skip in plan.skipped)
    for number, route in enumerate(plan.routes):
        first, last = route.poses[0], route.poses[-1]
        if mission.home:
            assert abs(_place(first) - _place(mission.start if mission.start and number == 0 else mission.home)) < SLACK
            assert abs(_place(last) - _place(mission.home)) < SLACK
        else:
            assert abs(_place(first) - _place(last)) < SLACK and turn(first.yaw, last.yaw) < SLACK, "an open cycle"
            visits, treats = {pose.hotspot for pose in route.poses} - {None}, any(pose.treating for pose in route.poses)
            assert treats or len(visits) >= min(2, reachable), "a trivial cycle"


def _length_and_turn(poses):
    headings, length = [poses[0].yaw], 0.0
    for here, there in pairwise(poses):
        step = _place(there) - _place(here)
        headings += [cmath.phase(step), there.yaw] if abs(step) > 1e-9 else [there.yaw]
        length += abs(step)
    return length, float(turn(headings[1:], headings[:-1]).sum())


def _assert_true_figures(mission, plan):
    for number, route in enumerate(plan.routes):
        length, angle = _length_and_turn(route.poses)
        cost = mission.distance_cost * length + mission.turn_cost * angle
        assert (route.length, route.turn, route.cost) == approx((length, angle, cost), abs=SLACK, rel=1e-9)
        left = (mission.route_limit or math.inf) - (mission.range_used if number == 0 else 0)
        if cost > left + SLACK * (1 + cost):
            only_flies_home = mission.start and number == 0 and all(pose.hotspot is None for pose in route.poses)
            assert only_flies_home and plan.warnings, f"route {number} costs {cost} with {left} left"
    assert plan.length == approx(sum(route.length for route in plan.routes))
    assert plan.turn == approx(sum(route.turn for route in plan.routes))
    unswept = sum(
        (item.penalty or 0) * (1 - swept.share) for item, swept in zip(mission.shapes, plan.swept, strict=True)
    )
    assert plan.penalty == approx(unswept + sum(mission.hotspots[skip.hotspot].penalty or 0 for skip in plan.skipped))
    assert plan.cost == approx(plan.penalty + sum(route.cost for route in plan.routes))
    assert 0 <= plan.lower_bound <= plan.cost * (1 + 1e-9)
    assert plan.status in ("optimal", "feasible")
    if plan.status == "optimal":
        assert plan.cost - plan.lower_bound <= 1.0001e-4 * plan.cost + 1e-9, "optimal without a proof"


def _assert_loads(mission, plan):
    """A load is at least the spot doses and the dose under the swath, at most a swath more for a leg, and fits."""
    doses = [mission.spot_dose if spot.spot_dose is None else spot.spot_dose for spot in mission.hotspots]
    for number, route in enumerate(plan.routes):
        if mission.dose is None and mission.spot_dose is None and set(doses) <= {None}:
            assert route.load is None
            continue
        spots = sum(doses[index] or 0 for index in {pose.hotspot for pose in route.poses} - {None})
        lengths = [abs(_place(there) - _place(here)) for here, there in pairwise(route.poses) if here.treating]
        swath = mission.swath or 0
        least, most = (
            spots + (mission.dose or 0) * swath * (sum(lengths) + len(lengths) * end) / 1e4 for end in (0, swath)
        )
        left = max((mission.tank or math.inf) - (mission.load_used if number == 0 else 0), 0)
        assert least - SLACK <= route.load <= min(most, left) + SLACK * (1 + route.load)


def treating_legs(plan):
    pairs = [pair for route in plan.routes for pair in pairwise(route.poses) if pair[0].treating]
    return [shapely.LineString([(pose.x, pose.y) for pose in pair]) for pair in pairs]


def _assert_swept(mission, plan, shaded):
    """Shares are measured anew. What can be reached is what lies at the part of free space that the plan flies in."""
    assert not any(route.poses[-1].treating for route in plan.routes)
    if not mission.shapes:
        assert not plan.swept and plan.overspray is None and plan.bound_scope == "mission" and not treating_legs(plan)
        return
    assert plan.bound_scope == "passes" and plan.status == "feasible" and plan.factor is None
    half, legs = mission.swath / 2, downwind(mission, treating_legs(plan))
    tracks = [shapely.LineString(leg) for line in mission.treated for leg in pairwise(line.points)]
    wet, treated = (
        shapely.union_all(shapely.buffer(some, half, quad_segs=24), grid_size=1e-6 * half)
        for some in (legs, legs + tracks)
    )
    shapes = [*map(enclosed, mission.areas), *(shapely.LineString(line.points) for line in mission.lines)]
    _assert_sprays_only_the_shapes(mission, plan, shapes, wet)
    no_fly = blocked_area(mission).buffer(mission.clearance + 1e-4)
    flown = shapely.MultiPoint([(pose.x, pose.y) for route in plan.routes for pose in route.poses])
    free = shapely.get_parts(shapely.box(*shapely.total_bounds([flown, *shapes])).buffer(1e3).difference(no_fly))
    # Steps of a fiftieth of a swath leave notches of next to no depth.
    drifts = np.linspace(0, -2, 1 + math.ceil(50 * mission.drift / half))
    too_near = [zone.buffer(gap + 1.005 * half) for zone, gap in dry_zones(mission)]
    too_near = shapely.union_all([*shaded, *(zone for times in drifts for zone in downwind(mission, too_near, times))])
    in_reach = shapely.union_all(free[shapely.dwithin(free, flown, 1e-3)]).difference(too_near).buffer(0.99 * half)
    (in_reach,) = downwind(mission, [in_reach])
    for item, shape, swept in zip(mission.shapes, shapes, plan.swept, strict=True):
        size, shape = shapely.area if shape.area else shapely.length, shapely.union_all(shape)
        assert swept.share == approx(1 - size(shape.difference(treated)) / size(shape), abs=2e-3)
        assert swept.reachable >= size(shape.intersection(in_reach)) / size(shape) - 0.01
        if item.penalty is None and swept.share < mission.coverage * swept.reachable:
            assert (mission.route_limit or mission.tank) and any(
                "could be swept" in warning for warning in plan.warnings
            ), swept


def downwind(mission, shapes, times=1.0):
    step = times * mission.drift * cmath.rect(1, math.radians(270 - mission.wind_from))
    return [shapely.affinity.translate(shape, step.real, step.imag) for shape in shapes]


def enclosed(polygon):
    """The faces of the exterior, less those of the holes."""
    exterior, *holes = (
        shapely.union_all(shapely.get_parts(shapely.polygonize([shapely.node(shapely.LineString([*ring, ring[0]]))])))
        for ring in (polygon.exterior, *polygon.holes)
    )
    return exterior.difference(shapely.union_all(holes))


def dry_zones(mission):
    """Each zone that must stay dry, with its buffer."""
    no_fly = [(enclosed(zone), 0.0) for zone in mission.obstacles if isinstance(zone, Zone)]
    return [*((enclosed(zone), zone.buffer) for zone in mission.no_spray), *no_fly]


def _assert_sprays_only_the_shapes(mission, plan, shapes, wet):
    half, legs = mission.swath / 2, treating_legs(plan)
    drifted = [leg for times in np.linspace(0, 2, 41 if mission.drift else 1) for leg in downwind(mission, legs, times)]
    for zone, gap in dry_zones(mission):
        assert not shapely.dwithin(zone, drifted, gap + half - SLACK).any(), f"the swath wets {zone}"
    places = shapely.points(shapely.get_coordinates(shapely.segmentize(downwind(mission, legs), half / 4)))
    assert shapely.dwithin(np.array(shapes)[:, None], places, half + 0.02).any(axis=0).all(), "on beside every shape"
    wanted = shapely.union_all([shape if shape.area else shape.buffer(half) for shape in shapes])
    assert plan.overspray == approx(wet.difference(wanted).area, rel=0.02, abs=0.05 * half**2)


def _forbidden_cells(grid):
    """Blocked squares and all outside the map, in metres."""
    rows, columns = np.nonzero(grid.blocked)
    sheet = shapely.box(0, 0, *grid.blocked.shape[::-1])
    outside = sheet.buffer(1e4, join_style="mitre") - sheet
    cells = shapely.union_all([outside, *shapely.box(columns, rows, columns + 1, rows + 1)])
    x, y, yaw = grid.origin
    along = cmath.rect(grid.resolution, yaw)
    return shapely.transform(cells, lambda xy: xy @ [[along.real, along.imag], [-along.imag, along.real]] + (x, y))


def blocked_area(mission):
    forbidden = forbidden_area(mission)
    return forbidden if mission.map is None else shapely.union_all([forbidden, _forbidden_cells(mission.map)])


def _assert_clearance(mission, plan):
    forbidden = blocked_area(mission)
    if forbidden.is_empty:
        return
    interior = forbidden.buffer(-SLACK)
    ends = [end for end in (mission.home, mission.start) if end]
    cramped = [_place(end) for end in ends if forbidden.distance(shapely.Point(end[:2])) < mission.clearance + SLACK]
    for route in plan.routes:
        for here, there in zip(route.poses, route.poses[1:] or route.poses, strict=False):
            leg = shapely.MultiPoint([(here.x, here.y), (there.x, there.y)]).convex_hull
            assert not interior.intersects(leg), f"{leg} enters an obstacle"
            if not any(abs(_place(pose) - end) < SLACK for pose in (here, there) for end in cramped):
                assert forbidden.distance(leg) >= mission.clearance - SLACK, f"{leg} is {forbidden.distance(leg)} away"
