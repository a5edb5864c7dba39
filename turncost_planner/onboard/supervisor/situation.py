"""All that the supervisor knows: what it was told, where the drone is, what is done and what charge is left."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

from turncost_planner.model.dosing import hold_seconds
from turncost_planner.model.drone import Drone
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Hotspot, Point
from turncost_planner.model.result import Pose, Route, first_work
from turncost_planner.onboard.path_points import HEIGHT_TOLERANCE, pulse_gap
from turncost_planner.onboard.payload_lease import PayloadState
from turncost_planner.onboard.supervisor.inputs import PlannerInputs
from turncost_planner.onboard.supervisor.progress import MissionProgress
from turncost_planner.onboard.tracking.autopilot_frame import MisplacedError
from turncost_planner.onboard.tracking.charge_gauge import ChargeGauge
from turncost_planner.onboard.tracking.odometry import Odometry, Reading
from turncost_planner.onboard.tracking.payload_watch import PayloadWatch
from turncost_planner.onboard.tracking.route_tracker import OFF_ROUTE, RouteTracker
from turncost_planner.onboard.tracking.wind_log import WindLog
from turncost_planner.sweeping.wind import Wind

# Between two readings further apart than this, the drone need not have flown straight.
LONGEST_STEP = 5.0
# A publisher of the payload's state that has been silent for this many seconds has died, and is not merely late.
GONE_SECONDS = 1.0
# Over unknown ground, the terrain is read again each time that the drone has come this many metres further.
_REREAD_DISTANCE = 20.0
# The odometry's z may be this many metres from the ground's while the drone stands on it.
STANDING_ERROR = 1.0
# Below these metres a second, a drone with its valve open over a hotspot is releasing the spot dose.
_RELEASING_SPEED = 1.0
# The valve counts as pulsed if it opens again within this many of the follower's gaps, since a driver is a little late.
_BRIDGED_GAPS, _GAP_READINGS = 1.6, 300


class Situation:
    """`clock` is the drone's, which may be simulated."""

    def __init__(self, inputs: PlannerInputs, clock: Callable[[], float]) -> None:
        self.inputs, self.clock = inputs, clock
        self.odometry, self.payload = Odometry(clock), PayloadWatch(clock)
        self.progress, self.gauge = MissionProgress(inputs.radius_of), ChargeGauge()
        self.winds = WindLog(inputs.wind, clock())
        self._last_move: tuple[Reading, float] | None = None
        self._route_began: float | None = None
        self._first_height: float | None = None
        self._first_moved_at: float | None = None
        # The steps since the payload went off, while that may still prove to be a gap between two pulses.
        self._gap: list[tuple[Point, Reading]] | None = None

    def ground_under_drone(self, place: Point) -> float:
        """The z of the ground where the drone is or has stood, or NaN. Ground that is unknown is asked for."""
        inputs = self.inputs
        inputs.datum.first_seen = inputs.datum.first_seen or place
        z, asked_for = inputs.ground.under(place), inputs.off_the_terrain
        if math.isnan(z) and (asked_for is None or math.dist(asked_for, place) > _REREAD_DISTANCE):
            inputs.off_the_terrain = place
        return z

    def take_reading(self, reading: Reading) -> list[Reading]:
        """The readings that can now be believed, each with the ground beneath it."""
        if self._first_height is None:
            self._first_height, self.inputs.datum.first_seen = (
                reading.height,
                self.inputs.datum.first_seen or reading.place,
            )
        believed = self.odometry.take(self._with_ground(reading))
        if believed and math.isnan(believed[-1].ground):
            self.ground_under_drone(believed[-1].place)
        return believed

    def _with_ground(self, reading: Reading) -> Reading:
        return reading._replace(ground=self.inputs.ground.under(reading.place))

    def review_ground(self) -> None:
        """The terrain or the datum may have changed beneath a drone that has not spoken since."""
        if self.odometry.last is not None:
            self.odometry.last = self._with_ground(self.odometry.last)

    def follow_home(self) -> None:
        """Let the datum go to a new home, unless the drone's odometry counts from the old place."""
        stands_there = self.is_near_home and not self.odometry.has_moved
        if not self.inputs.datum.is_restored and self.inputs.home and (self.progress.pose is None or stands_there):
            self.inputs.datum.fixed = None

    def check_datum(self) -> None:
        """Refuse to plan over a terrain without knowing where it lies in the odometry's frame."""
        inputs, datum = self.inputs, self.inputs.datum
        if inputs.terrain_files is None or (place := datum.place(inputs.home)) is None:
            return
        if math.isnan(inputs.ground.datum):
            raise InputError(f"the terrain has no height at ({place.x:.1f}, {place.y:.1f}), whose ground is z = 0")
        if (
            not (datum.fixed or inputs.home or inputs.settings["use_mavros"])
            and abs(self._first_height or 0) > STANDING_ERROR
        ):
            raise MisplacedError(
                f"the drone was first seen at z = {self._first_height:.1f}, so the ground's z is unknown: "
                "give a home, or start the planner while the drone stands on the ground"
            )

    def move(self, reading: Reading, is_path_out: bool) -> None:
        """Follow the drone to a reading that is believed, and count the work that it has done on the way."""
        progress, payload, radius = self.progress, self.payload.best, self.inputs.settings["visit_radius"]
        (before, then), self._last_move = self._last_move or (reading, self.clock()), (reading, self.clock())
        if math.dist(before.place, reading.place) > LONGEST_STEP:
            before = reading
        is_level, wind = self._is_level(before, reading), self.inputs.wind
        self._first_moved_at = self.clock() if self._first_moved_at is None else self._first_moved_at
        if payload.state is PayloadState.UNKNOWN:
            visited, metres = set(progress.visited) if self.inputs.has_doses else None, progress.treatment.metres
            # Odometry that has no heights gives 0. That is good enough for what is not reported as treated anyway.
            has_no_heights = before.height == reading.height == 0
            if progress.tracker is not None and (is_level or has_no_heights or not self.inputs.altitudes.vary):
                progress.tick_off(before.place, reading.pose, radius)
            if is_path_out and (is_level or has_no_heights):
                progress.assume_treated(wind.landing_place(before.place), wind.landing_place(reading.place), radius)
            if visited is not None:
                self._assume_released(progress.visited - visited, progress.treatment.metres - metres)
        elif is_level and progress.tracker is not None and (self.dry_hotspots or self.inputs.has_doses):
            progress.tick_off(before.place, reading.pose, radius, self._needs_no_payload)
        if share := payload.share_on(self.clock() - then):
            start = Point(*(new + share * (old - new) for old, new in zip(before.place, reading.place, strict=True)))
            progress.has_wetted_dry_zone |= self.inputs.dry_ground.is_wetted_by(start, reading.place)
            seconds = share * abs(self.clock() - then)
            progress.tank.count(seconds, math.dist(start, reading.place), self.inputs.dosing)
            if is_level:
                for step in self._gap or ():
                    self._count_work(*step, wind)
                self._count_work(start if self._gap is None else before.place, reading, wind)
                if math.dist(start, reading.place) < _RELEASING_SPEED * seconds:
                    self._count_release(reading.place, seconds)
            self._gap = [] if is_level and self.inputs.pulses_valve else None
        elif not self._may_be_a_gap(before.place, reading, is_level):
            progress.treatment.wetted.finish_piece()
        progress.move(reading.pose, radius)

    def _may_be_a_gap(self, start: Point, reading: Reading, is_level: bool) -> bool:
        """Note a step with the payload off. Returns whether the round ends of two pulses could still cover it."""
        if self._gap is not None:
            self._gap.append((start, reading))
            longest = _BRIDGED_GAPS * pulse_gap(self.inputs.settings["swath"] or 0.0)
            if not is_level or math.dist(self._gap[0][0], reading.place) > longest or len(self._gap) > _GAP_READINGS:
                self._gap = None
        return self._gap is not None

    def _count_release(self, place: Point, seconds: float) -> None:
        """The drone has stood here for these seconds with the valve open."""
        progress, dosing = self.progress, self.inputs.dosing
        if not dosing.largest_spot_dose:
            return
        index = progress.stop_near(place, self.inputs.settings["visit_radius"], self._has_spot_dose)
        if index is not None:
            if self.inputs.settings["endurance"]:
                progress.used_before_route += seconds * dosing.cruise_speed * self.inputs.settings["distance_cost"]
            if progress.tank.count_at(index, seconds, dosing):
                progress.visit(index)
                progress.wet_visits |= {index}

    def _assume_released(self, hotspots: set[int], metres: float) -> None:
        """Count what these visits and these metres of treating take, where nobody has seen the valve."""
        dosing, tank = self.inputs.dosing, self.progress.tank
        payload = Drone.of(dosing).payload
        seconds = sum(tank.seconds_left(index, dosing) for index in hotspots if self._has_spot_dose(index))
        tank.used += payload.load_a_metre * metres + payload.flow * seconds

    def _has_spot_dose(self, index: int) -> bool:
        dosing = self.inputs.dosing
        return index < len(dosing.hotspots) and dosing.spot_dose_of(dosing.hotspots[index]) > 0

    def releases(self, poses: Sequence[Pose], hotspots: Sequence[Hotspot]) -> list[float | None]:
        """The `release` of a PathPoint for each pose. `hotspots` is the list that the poses' indices are for."""
        if not self.inputs.has_doses:
            return [None for _ in poses]
        dosing, progress = self.inputs.dosing, self.progress
        # With a newer list, nothing is released until the plan for that is out.
        owed = {pose.hotspot for pose in poses if hotspots is progress.hotspots or hotspots == progress.hotspots}
        owed -= progress.visited | set(self.inputs.dry_ground.dry_visits(poses))
        releases: list[float | None] = []
        for pose in poses:
            if pose.hotspot is None:
                releases.append(None)
            else:
                releases.append(progress.tank.seconds_left(pose.hotspot, dosing) if pose.hotspot in owed else 0.0)
                owed.discard(pose.hotspot)
        return releases

    @property
    def longest_stay(self) -> float:
        """The seconds for which the drone may rightly stand still where it is."""
        dosing, position, tracker = self.inputs.dosing, self.progress.position, self.progress.tracker
        if not dosing.largest_spot_dose or position is None or tracker is None:
            return float(self.inputs.settings["hold"])
        near = (pose for pose in tracker.route.poses if math.dist(position, (pose.x, pose.y)) <= OFF_ROUTE)
        indices = {pose.hotspot for pose in near if pose.hotspot is not None and self._has_spot_dose(pose.hotspot)}
        return dosing.hold + sum(hold_seconds(dosing.hotspots[index], dosing) for index in indices)

    def begin_route(self) -> None:
        self.odometry.begin_route()
        self._route_began = self.clock()
        self.payload.count_from(self._route_began)

    def count_stretches(self) -> bool:
        """Count what the follower has recorded. Most of it is known already, and counting it again changes nothing.

        Returns whether news has come too late for the plan, so that the route would treat something twice.
        """
        treatment, twice = self.progress.treatment, 0.0
        # They wait for the terrain, since their heights cannot be judged without it.
        for stretch in () if math.isnan(self.inputs.ground.datum) else self.payload.take_stretches():
            if (wind := self.winds.during(stretch)) is None:
                # The planner was there to be told of the change, so it has seen this part of the flight for itself.
                continue
            missing, metres, visited = treatment.missing, 0.0, set(self.progress.visited)
            was_unseen = self._first_moved_at is None or stretch.time < self._first_moved_at
            for before, reading in pairwise(map(self._with_ground, stretch.readings)):
                if self._is_level(before, reading) and math.dist(before.place, reading.place) <= LONGEST_STEP:
                    self._count_work(before.place, reading, wind, was_unseen)
                    metres += math.dist(before.place, reading.place)
            if was_unseen:
                self._assume_released(self.progress.visited - visited, metres)
            if self._route_began is not None and stretch.time < self._route_began:
                twice += missing - treatment.missing
        return twice > (self.inputs.settings["swath"] or 0.0) / 2

    def _is_level(self, *readings: Reading) -> bool:
        """Whether these readings are as high above the ground as a Path may be where it works."""
        altitudes = self.inputs.altitudes
        return all(
            abs(each.above_ground - altitudes.working) <= altitudes.tolerance + HEIGHT_TOLERANCE for each in readings
        )

    def _count_work(self, start: Point, reading: Reading, wind: Wind, was_unseen: bool = False) -> None:
        """The drone has flown from `start` to the reading at its height, with the payload on.

        Passing by is no spot dose. But one that may have been released unseen counts, so that none is released twice.
        """
        radius = self.inputs.settings["visit_radius"]
        passed = self.progress.tick_off(start, reading.pose, radius, lambda i: was_unseen or not self._has_spot_dose(i))
        self.progress.wet_visits |= passed - self.dry_hotspots
        if self.progress.shapes and (swath := self.inputs.settings["swath"]):
            self.progress.treatment.spray(wind.landing_place(start), wind.landing_place(reading.place), swath)

    @property
    def dry_hotspots(self) -> frozenset[int]:
        """Those that are visited with the payload off, to keep a dry zone dry."""
        return (self.inputs.dry_ground.dry_hotspots - self.progress.wet_visits) | self.progress.dry_visits

    def _needs_no_payload(self, index: int) -> bool:
        return index in self.dry_hotspots or (self.inputs.has_doses and not self._has_spot_dose(index))

    @property
    def has_lost_follower(self) -> bool:
        """Whether the follower has died with part of its route treated. One that restarts must not treat that again."""
        is_begun = self.progress.treatment.is_begun or self.progress.tank.used > 0
        return is_begun and self.payload.commanded.is_silent_for(GONE_SECONDS)

    @property
    def odometry_missing(self) -> str | None:
        return self.odometry.missing(self.inputs.settings["max_odom_age"])

    @property
    def is_in_flight(self) -> bool:
        return self.progress.pose is not None and (self.progress.is_under_way or self.is_aloft)

    @property
    def is_aloft(self) -> bool:
        return self.odometry.is_aloft(self.inputs.altitudes.lowest)

    @property
    def z_in_the_air(self) -> float | None:
        """The drone's z, if it is flying."""
        return self.odometry.last.height if self.odometry.last and self.is_aloft else None

    @property
    def has_come_down(self) -> bool:
        return self.odometry.has_come_down(self.inputs.altitudes.lowest)

    @property
    def may_be_landing(self) -> bool:
        was_aloft = self.odometry.was_aloft(self.inputs.altitudes.lowest)
        return was_aloft and not self.odometry_missing and not (self.has_come_down and self.odometry.is_still)

    @property
    def distance_from_home(self) -> float:
        """0 where either place is unknown."""
        position, home = self.progress.position, self.inputs.home
        return math.dist(position, home) if position and home else 0.0

    @property
    def is_near_home(self) -> bool:
        return bool(self.distance_from_home <= 2 * self.inputs.settings["visit_radius"])

    @property
    def is_back_home(self) -> bool:
        return self.inputs.home is not None and self.progress.has_been_away and self.is_near_home

    def missing(self) -> list[str]:
        """What planning still waits for."""
        return [*self.inputs.missing(), *filter(None, [self.odometry_missing])]

    def wants_quick_plan(self, is_urgent: bool) -> bool:
        """Whether a flight is being interrupted. A drone that hovers for its first plan gets the whole budget."""
        progress = self.progress
        is_resumed = self.is_aloft and progress.range_used > 0
        is_on_route = is_urgent and progress.end is not None and not progress.arrived
        return progress.pose is not None and (progress.is_under_way or is_resumed or is_on_route)

    def is_pointless(self, route: Route) -> bool:
        """Whether a route would only launch a drone that stands at its end already."""
        position, end = self.progress.position, route.poses[-1]
        if position is None or self.is_in_flight or first_work(route.poses) < len(route.poses):
            return False
        return bool(math.dist(position, (end.x, end.y)) <= 2 * self.inputs.settings["visit_radius"])

    def charge_covers(self, tracker: RouteTracker) -> bool:
        left = self.gauge.cost_left(self.progress.range_used, self.inputs.settings["reserve"])
        return left is None or left >= tracker.cost_left

    def must_come_home_sooner(self) -> bool:
        """Whether the charge is short, and leaving work for later would help. A cycle cover has no home."""
        tracker, progress = self.progress.tracker, self.progress
        if tracker is None or progress.pose is None or self.inputs.settings["problem"] != "tour":
            return False
        if self.charge_covers(tracker):
            return False
        return any(
            pose.treating or (pose.hotspot is not None and pose.hotspot not in progress.visited)
            for pose in tracker.remaining()
        )
