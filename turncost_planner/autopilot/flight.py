"""Turns a route into a flight for PX4 or ArduPilot, and checks the flight once more as it will be sent."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from turncost_planner.autopilot.aims import disc_of, least_radius
from turncost_planner.autopilot.dry_margin import wet_steps
from turncost_planner.autopilot.fitting import MOST_SECONDS, Fit, WaypointFitter
from turncost_planner.autopilot.flight_heights import FlightHeights
from turncost_planner.autopilot.geofence import Geofence, fitted_geofence
from turncost_planner.autopilot.items import Item, mission_items
from turncost_planner.autopilot.kinds import Autopilot
from turncost_planner.autopilot.layout import TOLERANCE
from turncost_planner.autopilot.metering import Pulses, open_steps
from turncost_planner.autopilot.releasing import releases_of
from turncost_planner.autopilot.returning import ReturnHeight, return_height, with_safe_points_above_ground
from turncost_planner.autopilot.rounding import DECIMALS, round_safely
from turncost_planner.autopilot.waypoints import LEG, Waypoints, X, Y
from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.geometry.heights import flown_over, near
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.altitudes import USUAL_CEILING, Altitudes
from turncost_planner.model.drone import Drone
from turncost_planner.model.errors import VerificationError
from turncost_planner.model.limits import require_at_most
from turncost_planner.model.mission import Mission
from turncost_planner.model.notes import counted
from turncost_planner.model.result import Pose, Route
from turncost_planner.model.sortie_limits import spare_cost, tank_use
from turncost_planner.sweeping.coverage import Coverage, treating_legs
from turncost_planner.sweeping.dry_zones import DryZones
from turncost_planner.sweeping.figures import legs_of

_LEAST_TREATED = 0.95


@dataclass(frozen=True)
class Flight:
    """What is sent to an autopilot for one route. `home` is (latitude, longitude).

    `heights` are those of the lowest and the highest waypoint above home. Only a flight over terrain has a `way_back`.
    """

    autopilot: Autopilot
    home: tuple[float, float]
    geofence: Geofence
    items: tuple[Item, ...] = ()
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()
    heights: tuple[float, float] = (0.0, 0.0)
    way_back: ReturnHeight | None = None


class FlightBuilder:
    """Makes the flights of one mission. `with_geofence` says whether the file that they go into can hold one."""

    def __init__(self, mission: Mission, frame: LocalFrame, autopilot: Autopilot, with_geofence: bool):
        self._mission = mission = replace(mission, autopilot=autopilot.key)
        self._frame, self._autopilot, self._with_geofence = frame, autopilot, with_geofence
        self._drone = Drone.of(mission)
        self._checker, self._dry_zones = CollisionChecker.of(mission), DryZones(mission)
        self._coverage: Coverage | None = None
        self._tracks: list[Floats] = []
        self._fitter = WaypointFitter(mission, autopilot, self._checker)
        self._heights = FlightHeights(self._fitter, self._place_text) if Altitudes.of(mission).vary else None
        self._take_off_grounds: list[float] = []

    def flights(self, routes: Sequence[Route]) -> list[Flight]:
        """One flight for each route of a plan, or an empty one if it has none."""
        return [self._build(route, index == 0, routes[0].poses[0]) for index, route in enumerate(routes)] or [
            self._empty()
        ]

    def _empty(self) -> Flight:
        """A flight with no items, for a plan that has no route."""
        home = np.array([self._mission.home or (0.0, 0.0)])
        longitude, latitude = self._frame.to_degrees(home)[0].round(DECIMALS).tolist()
        terrain = self._mission.terrain
        self._take_off_grounds.append(0.0 if terrain is None else float(terrain.heights_at(home)[0]))
        geofence, warnings = self._geofence([home])
        warnings.append("holds no flight: there is nothing to visit")
        return Flight(self._autopilot, (latitude, longitude), geofence, warnings=tuple(warnings))

    def _build(self, route: Route, is_first: bool, plan_begins: Pose) -> Flight:
        """The flight of one route. It goes home by waypoints, since return-to-launch would ignore the obstacles."""
        mission, route = self._mission, self._from_open_ground(route)
        exits = [place for place in (mission.home, mission.start) if place is not None]
        if self._checker.blocked_legs([(pose.x, pose.y) for pose in route.poses], mission.clearance, exits):
            raise VerificationError("the plan does not keep this mission's clearance, so no flight was written")
        if (place := self._wetted(treating_legs([route]))) is not None:
            raise VerificationError(
                f"the plan wets a dry zone of this mission near {place}, so no flight was written; "
                "plan again with this mission's zones, swath and wind"
            )
        route, warnings = self._with_heights(route, plan_begins)
        require_at_most(self._fitter.least_seconds(route), MOST_SECONDS, "seconds in one flight")
        fit = self._fitter.fit(route)
        positions = round_safely(fit.waypoints.places, self._frame, self._checker, mission.clearance)
        sent = fit.waypoints._replace(places=self._frame.to_metres(positions))
        datum = self._fitter.datum(route.poses)
        take_off, landing = self._fitter.grounds(sent, datum)
        if self._heights is not None and datum is not None:
            sent = self._heights.rounded(fit, sent, datum)
        # From here on, heights count from the ground at the take-off, as the autopilot's do.
        self._take_off_grounds.append(ground := (datum or 0.0) + take_off)
        fit, tracks = replace(fit, waypoints=fit.waypoints._replace(heights=sent.heights)), self._fitter.tracks(sent)
        warnings += [*self._check_clearance(sent, tracks), *self._check_dry_zones(fit, tracks)]
        warnings += [] if self._heights is None else self._heights.check(fit, sent, tracks, ground)
        warnings += self._check_battery(route, fit.seconds, is_first)
        self._tracks += [track[:, [X, Y]] for track in tracks]
        geofence, fence_warnings = self._geofence(self._tracks[-len(tracks) :])
        releases = releases_of(route, is_first, fit, tracks[0], self._fitter, self._dry_zones)
        landing_height = round(landing - take_off, 2)
        items = mission_items(mission, self._autopilot, self._frame, fit, releases, positions, landing_height)
        warnings += [*releases.warnings, *self._check_tank(route, is_first)]
        warnings += [*self._check_coverage(route, fit, releases.on_legs, tracks), *self._check_radii(route, tracks)]
        warnings += [*fence_warnings, *self._risks(fit, positions, len(items))]
        heights, home, way_back = (float(sent.heights.min()), float(sent.heights.max())), items[-1][3:5], None
        if mission.terrain is not None:
            safe = with_safe_points_above_ground(mission, self._autopilot, ground)[0]
            home = (float(positions[0, 1]), float(positions[0, 0]))
            way_back = return_height(safe, self._autopilot, self._tracks[-1], ground)
        return Flight(self._autopilot, home, geofence, tuple(items), fit.seconds, tuple(warnings), heights, way_back)

    def shared_geofence(self) -> tuple[Geofence, list[str]]:
        """One geofence for all the flights built so far, with its warnings."""
        return self._fitted_geofence(self._tracks, min(self._take_off_grounds))

    def _with_heights(self, route: Route, plan_begins: Pose) -> tuple[Route, list[str]]:
        if self._heights is not None:
            return self._heights.on_own_datum(route, plan_begins)
        if any(pose.z is not None for pose in route.poses):
            raise VerificationError(
                "the plan has heights, but this mission has no terrain or transit_altitude to check them against, so "
                "no flight was written; give the mission that the plan was made for"
            )
        return route, []

    def _from_open_ground(self, route: Route) -> Route:
        """The route, begun where the drone can take off and land. Without a home, that may be at any of its poses."""
        mission, poses = self._mission, route.poses
        # An obstacle by home is never flown over, so only a start, or a route without a home, can be at one.
        if not (low := flown_over(mission)) or (mission.home is not None and mission.start is None):
            return route
        gap = max(mission.clearance, self._autopilot.stray)
        choices = range(max(len(poses) - 1, 1) if mission.home is None else 1)
        first = next((index for index in choices if not near(low, (poses[index].x, poses[index].y), gap)), None)
        if first is None:
            raise VerificationError(
                "the drone would take off at an obstacle that is only clear from above, so no flight was written; "
                "give a --home on open ground, and no --start"
            )
        return replace(route, poses=(*poses[first:-1], *poses[: first + 1])) if first else route

    def _check_coverage(self, route: Route, fit: Fit, pulses: dict[int, Pulses], tracks: list[Floats]) -> list[str]:
        """Warn if a modelled track treats much less than the route."""
        if not fit.treats.any():
            return []
        coverage = self._coverage = self._coverage or Coverage.in_wind(self._mission)
        planned, kept = coverage.shares(treating_legs([route])), 1.0
        for track in tracks:
            legs = open_steps(fit, track, pulses)
            weights = coverage.sizes / coverage.widths
            kept = min(kept, np.minimum(coverage.shares(legs), planned) @ weights / max(planned @ weights, 1e-12))
        if kept >= _LEAST_TREATED:
            return []
        cure = "a lower --speed, or a --swath narrower than the true one, leaves fewer gaps"
        return [f"{self._autopilot.name} may treat only {kept:.0%} of what is planned; {cure}"]

    def _check_radii(self, route: Route, tracks: list[Floats]) -> list[str]:
        """Warn of each radius that is less than the autopilot's error, and of those that a track may not get within."""
        mission, autopilot, warnings = self._mission, self._autopilot, []
        discs = {pose.hotspot: disc for pose in route.poses if (disc := disc_of(pose, mission))}.values()
        centres, radii = np.array([(disc.x, disc.y) for disc in discs]), np.array([*map(mission.radius_of, discs)])
        is_small = radii < (least := least_radius(autopilot.stray))
        if is_small.any():
            warnings.append(
                f"the radius of {counted(int(is_small.sum()), 'hotspot')} is less than {autopilot.name}'s error of "
                f"{least:g} m, so the flight aims at the centre there, and may pass outside the radius"
            )
        if is_small.all():
            return warnings
        centres, radii = centres[~is_small], radii[~is_small]
        usual, sleek = (shapely.LineString(track[:, [X, Y]]).distance(shapely.points(centres)) for track in tracks)
        outside = np.maximum(usual + autopilot.stray, sleek) - radii
        if outside.max() > TOLERANCE:
            warnings.append(
                f"may pass outside the radius of {counted(int((outside > TOLERANCE).sum()), 'hotspot')} for lack of "
                f"room, by up to {outside.max():.1f} m near {self._place_text(centres[outside.argmax()])}"
            )
        return warnings

    def _check_clearance(self, waypoints: Waypoints, tracks: list[Floats]) -> list[str]:
        """Refuse a flight whose modelled track loses much of its clearance, and warn if it loses a little."""
        name, gap = self._autopilot.name, self._fitter.least_gap
        least = min(self._autopilot.least_share * gap, gap - 2 * TOLERANCE)
        if (place := self._too_near(waypoints, tracks, least)) is not None:
            raise VerificationError(
                f"{name} would come within {least:.2g} m of an obstacle near {place}, even if it stopped there, so no "
                f"flight was written; plan with --clearance {gap + self._autopilot.stray:g} to go round narrow places, "
                "or with a lower --speed"
            )
        if (place := self._too_near(waypoints, tracks, gap - 2 * TOLERANCE)) is not None:
            return [f"there is little room near {place}: {name} may keep only {least:.2g} m of {gap:g} m"]
        return []

    def _too_near(self, waypoints: Waypoints, tracks: list[Floats], wanted: float) -> str | None:
        """Where a track first comes nearer than `wanted` to the original obstacles, if it does."""
        for track in tracks:
            needed = self._fitter.gaps_needed(waypoints.places, track[1:, LEG].astype(np.int64), wanted)
            for gap in np.unique(needed):
                starts, ends = track[:-1, [X, Y]][needed == gap], track[1:, [X, Y]][needed == gap]
                if len(too_near := starts[~self._checker.clear(starts, ends, gap)]):
                    return self._place_text(too_near[0])
        return None

    def _check_dry_zones(self, fit: Fit, tracks: list[Floats]) -> list[str]:
        """Refuse a flight whose modelled track wets a dry zone, and warn if it treats less so as not to."""
        name = self._autopilot.name
        for track in tracks:
            if (place := self._wetted(legs_of([track[:, [X, Y]]])[wet_steps(track, fit.treats)])) is not None:
                raise VerificationError(
                    f"{name} would wet a dry zone near {place}, even if it stopped or switched off early there, so no "
                    "flight was written; plan with a lower --speed, or leave that part of the area or line out"
                )
        if not fit.left_dry:
            return []
        return [
            f"the payload stays off for {fit.left_dry:.0f} m of the planned treating, or {name} could wet a dry zone"
        ]

    def _wetted(self, legs: Floats) -> str | None:
        """Where the first of these legs that wets a dry zone is, if any does."""
        wetting = legs[self._dry_zones.are_wetted_by(legs)]
        return self._place_text(wetting[0].mean(axis=0)) if len(wetting) else None

    def _place_text(self, place: Floats) -> str:
        longitude, latitude = self._frame.to_degrees(place)[0]
        return f"latitude {latitude:.6f}, longitude {longitude:.6f}"

    def _check_battery(self, route: Route, seconds: float, is_first: bool) -> list[str]:
        """Refuse a flight that outlasts the battery, and warn of one that uses its reserve.

        Either can happen to a plan that was timed for no autopilot, or for another autopilot or altitude.
        """
        timed, mission = replace(route, flight_time=seconds), self._mission
        if spare_cost(timed, mission, is_first) >= 0:
            return []
        overrun = f"takes {seconds:.0f} s on {self._autopilot.name}"
        cure = f"plan with the autopilot {self._autopilot.key}, this altitude and this battery"
        if spare_cost(timed, replace(mission, reserve=0), is_first) < 0:
            raise VerificationError(
                f"a route {overrun}, longer than the battery lasts, so no flight was written; {cure}"
            )
        return [f"{overrun}, which uses part of the reserve; {cure}"]

    def _check_tank(self, route: Route, is_first: bool) -> list[str]:
        """Warn of a route that needs more than the tank holds, as one that was planned with another dose may."""
        use = tank_use(route, self._mission, is_first)
        if use is None or use.spare >= 0:
            return []
        return [f"needs {use.used:.3g} from a tank of {use.allowed:g}, and will run dry; plan with this tank"]

    def _geofence(self, tracks: list[Floats]) -> tuple[Geofence, list[str]]:
        if not self._with_geofence:
            return Geofence(), []
        return self._fitted_geofence(tracks, self._take_off_grounds[-1])

    def _fitted_geofence(self, tracks: list[Floats], take_off_ground: float) -> tuple[Geofence, list[str]]:
        mission, raised = with_safe_points_above_ground(self._mission, self._autopilot, take_off_ground)
        geofence, warnings = fitted_geofence(mission, self._autopilot, tracks)
        return geofence, [*raised, *warnings]

    def _risks(self, fit: Fit, positions: Floats, item_count: int) -> list[str]:
        risks, autopilot = [], self._autopilot
        # ArduPilot stores home as an item.
        if item_count + (not autopilot.reads_waypoint) > autopilot.storage.items:
            risks.append(
                f"has {item_count:,} items, but {autopilot.name} usually stores {autopilot.storage.items}; "
                "split the flight with --range or --endurance"
            )
        if fit.worst_miss > 1 + TOLERANCE:
            risks.append(f"may miss a hotspot by {fit.worst_miss:.1f} m, to keep away from an obstacle")
        if self._drone.speed > autopilot.checked_speed:
            risks.append(f"its track and time have not been checked on firmware above {autopilot.checked_speed:g} m/s")
        if self._mission.altitude > USUAL_CEILING:
            feet = f"{self._mission.altitude:g} ft are {0.3048 * self._mission.altitude:.0f} m"
            risks.append(f"flies above {USUAL_CEILING:g} m, the usual legal limit; --altitude is in metres, and {feet}")
        if (positions != positions.round(DECIMALS)).any():
            risks.append("a gap has no room to spare: the autopilot's rounding may take 1 cm off the clearance")
        return risks
