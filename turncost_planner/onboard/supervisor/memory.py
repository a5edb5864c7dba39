"""When progress goes into the `state_file`, and when it is taken up from there."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from turncost_planner.formats.state_file import SavedProgress, SavedState, StateFile
from turncost_planner.model.mission import Area, Hotspot, Line, Point
from turncost_planner.onboard.supervisor.inputs import is_same_goal
from turncost_planner.onboard.supervisor.situation import Situation
from turncost_planner.onboard.supervisor.states import Event, State
from turncost_planner.sweeping.wind import CALM, Wind

# These change with every reading, so alone they are saved only once in this many seconds. So is a write that failed.
_RESTLESS, PERIOD = ("range_used", "load_used", "part_doses", "treated", "wetted", "unconfirmed"), 1.0
# What is treated but not yet saved is treated again after a power cut, so it is kept below this many swaths of flight.
UNSAVED_SWATHS = 0.2
# The states that outlast a restart: how each is saved, and the event that leads back to it. Others are planned anew.
_LASTING = (
    (State.STOPPED, SavedState.STOPPED, Event.RESUMED_STOPPED),
    (State.BETWEEN_ROUTES, SavedState.BETWEEN_ROUTES, Event.RESUMED_BETWEEN_ROUTES),
    (State.SPENT, SavedState.SPENT, Event.RESUMED_SPENT),
    (State.FINISHED, SavedState.FINISHED, Event.RESUMED_FINISHED),
)
_SAVED_AS = {state: saved for state, saved, _ in _LASTING}
_RESUMED_BY = {saved: event for _, saved, event in _LASTING}


class Memory:
    """Saves the mission's progress and restores it after a restart. Without a file it does nothing."""

    def __init__(self, file: StateFile | None, situation: Situation, clock: Callable[[], float]) -> None:
        self._file, self._situation, self._clock = file, situation, clock
        self._found = file.load() if file else None
        self._saved: SavedProgress | None = None
        self._saved_at, self._saved_metres = clock(), 0.0
        self._radii_of: object = None
        self._last_radii: tuple[float, ...] = ()
        self.has_resumed = False
        # The wind that a flight was in when the planner died, and the one that it started with.
        self._winds_at_restart = CALM, CALM
        self.was_flying = self._found is not None and self._found.state is SavedState.FLYING

    @property
    def warnings(self) -> list[str]:
        warnings, (then, since) = [self._file.warning, self._file.error] if self._file else [], self._winds_at_restart
        if then != since == self._situation.inputs.wind:
            warnings.append(
                f"before the restart, the drift was {then.drift:g} m from {then.source:g}°: check drift and wind_from"
            )
        return warnings

    def resume(self, has_planned: bool = False) -> Event | None:
        """Restore what was saved, if it is of the first hotspots and areas to come.

        Returns the event that leads to the saved state, or None if the mission simply goes on with a new plan.
        """
        found, progress = self._found, self._situation.progress
        if found is None or self._file is None or not (progress.hotspots or progress.shapes):
            return None
        # They come on two topics, so the other may still follow.
        if not has_planned and ((found.hotspots and not progress.hotspots) or (found.anchors and not progress.shapes)):
            return None
        self._found = None
        if not is_for(found, progress.hotspots, progress.shapes):
            self._file.set_aside("is from another mission")
            return None
        # A pass within a larger radius than the hotspot now has may not have reached it. But what is over stays so.
        radii = () if found.state in (SavedState.SPENT, SavedState.FINISHED) else found.radii
        shrunk = {index for index, (then, now) in enumerate(zip(radii, self._radii(), strict=False)) if now < then}
        progress.visited, progress.left_out = set(found.visited) - shrunk, dict(found.left_out)
        progress.routes_flown, progress.used_before_route, progress.end = (
            found.routes_flown,
            found.range_used,
            found.end,
        )
        progress.tank.used, progress.tank.at_hotspots = found.load_used, dict(found.part_doses)
        progress.treatment.restore(found.treated, found.wetted, found.unconfirmed)
        progress.treatment.falls_short = found.falls_short
        self._situation.winds.restore(Wind(*found.wind))
        if found.state is SavedState.FLYING:
            self._winds_at_restart = Wind(*found.wind), self._situation.inputs.wind
        if found.time is not None:
            self._situation.payload.count_from(found.time)
        if found.datum is not None and found.state is not SavedState.FINISHED:
            self._situation.inputs.datum.fixed, self._situation.inputs.datum.is_restored = found.datum, True
        self._situation.odometry.is_expected |= found.has_odom
        self.has_resumed = True
        return _RESUMED_BY.get(found.state)

    def keep(self, state: State, *, has_planned: bool, at_once: bool = False) -> None:
        """Save what has changed. Before the first plan there is nothing to save, and perhaps a file to resume."""
        if has_planned:
            self.resume(has_planned)
        if self._file is None or self._found is not None or not (has_planned or self.has_resumed):
            return
        now = self._snapshot(state)
        restless = {name: getattr(now, name) for name in _RESTLESS}
        is_news = self._saved is None or now != replace(self._saved, **restless)
        metres, swath = self._situation.progress.treatment.metres, self._situation.inputs.settings["swath"]
        has_treated_much = swath is not None and metres - self._saved_metres >= UNSAVED_SWATHS * swath
        is_due = at_once or has_treated_much or self._clock() >= self._saved_at + PERIOD
        if is_news or (is_due and (now != self._saved or self._file.error)):
            self._saved, self._saved_at, self._saved_metres = now, self._clock(), metres
            self._file.save(now)

    def close(self, state: State, *, has_planned: bool) -> None:
        self.keep(state, has_planned=has_planned, at_once=True)
        if self._file is not None:
            self._file.close()

    def _snapshot(self, state: State) -> SavedProgress:
        progress = self._situation.progress
        return SavedProgress(
            _SAVED_AS.get(state, SavedState.FLYING),
            progress.hotspots,
            frozenset(progress.visited),
            dict(progress.left_out),
            # A route that has been flown counts, even if `~/next_route` has not been called yet.
            progress.routes_flown + progress.arrived,
            progress.range_used,
            progress.end,
            self._situation.odometry.is_expected,
            _anchors(progress.shapes),
            progress.treatment.tracks,
            progress.treatment.wetted.tracks,
            progress.treatment.unconfirmed.tracks,
            progress.treatment.falls_short or progress.treatment.has_gaps,
            self._situation.clock(),
            self._radii(),
            self._situation.inputs.datum.fixed,
            load_used=progress.tank.used,
            part_doses=dict(progress.tank.at_hotspots),
            wind=self._situation.inputs.wind,
        )

    def _radii(self) -> tuple[float, ...]:
        """Each tick asks, so the last answer is kept."""
        inputs, hotspots = self._situation.inputs, self._situation.progress.hotspots
        if self._radii_of != (question := (hotspots, inputs.settings["radius"])):
            self._radii_of, self._last_radii = question, tuple(map(inputs.radius_of, hotspots))
        return self._last_radii


def is_for(saved: SavedProgress, hotspots: Sequence[Hotspot], shapes: Sequence[Area | Line] = ()) -> bool:
    """Whether the saved progress is that of a mission with these hotspots, areas and lines."""
    places = (tuple(Point(each.x, each.y) for each in listed) for listed in (saved.hotspots, hotspots))
    return is_same_goal(*places) and is_same_goal(saved.anchors, _anchors(shapes))


def _anchors(shapes: Sequence[Area | Line]) -> tuple[Point, ...]:
    return tuple(Point(*(item.points if isinstance(item, Line) else item.exterior)[0]) for item in shapes)
