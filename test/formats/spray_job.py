"""A small spray job in three sorties, with its plan made by hand, for the tests of what is shown of it."""

from dataclasses import replace

from formats.samples import ORIGIN, box, plan_along
from turncost_planner import Area, Hotspot, Line, Mission, NoSpray, Polygon, Skipped, Swept
from turncost_planner.model.dosing import route_load

JOB = Mission(
    [Hotspot(0, 100, id="drain"), Hotspot(130, 130, id="hive drain"), Hotspot(60, 120, id="in the barn")],
    [Polygon(box(50, 110, 70, 130), height=9)],
    home=(0, 0),
    origin=ORIGIN,
    areas=[Area(box(40, 0, 140, 20), id="pond"), Area(box(150, 60, 160, 70), penalty=1, id="puddle")],
    lines=[Line([(20, 60), (120, 60)], id="ditch")],
    no_spray=[NoSpray(box(125, 125, 135, 135), buffer=5, id="hives"), NoSpray(box(100, 55, 120, 65))],
    swath=10,
    dose=20,
    spot_dose=0.1,
    tank=5,
    drift=2,
    wind_from=180,
    altitude=4,
    relay=1,
    autopilot="ardupilot",
    speed=5,
    endurance=10,
)


def treating(x, y):
    return (x, y, 0, None, True)


def timed(plan, mission, seconds=90):
    routes = (replace(route, flight_time=seconds, load=route_load(route.poses, mission)) for route in plan.routes)
    return replace(plan, routes=tuple(routes))


JOB_PLAN = replace(
    timed(
        plan_along(
            JOB,
            [(0, 0), treating(40, 3), (140, 3), (0, 0)],
            [(0, 0), treating(40, 13), (140, 13), treating(90, 58), (20, 58), (0, 100, 0, 0), (0, 0)],
            [(0, 0), (130, 130, 0, 1), (0, 0)],
            skipped=(Skipped(2, "unreachable"),),
        ),
        JOB,
    ),
    swept=(
        Swept("area", 0, 1.0),
        Swept("area", 1, 0.0),
        Swept("line", 0, 0.75, 0.75, (((95, 60), (120, 60)),), 0.25, (((95, 60), (120, 60)),)),
    ),
    warnings=("the planner has something to say",),
)


def named(name):
    """The job with this name on everything that can have one."""
    kinds = ("hotspots", "areas", "lines", "no_spray")
    return replace(JOB, **{kind: [replace(item, id=name) for item in getattr(JOB, kind)] for kind in kinds})
