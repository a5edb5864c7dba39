"""The heights of a flight as it is sent, and their last check against the terrain, the surface and low obstacles."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from turncost_planner.autopilot.dry_margin import wet_steps
from turncost_planner.autopilot.fitting import Fit, WaypointFitter
from turncost_planner.autopilot.height_margin import TOLERANCE
from turncost_planner.autopilot.nudging import passing_rows
from turncost_planner.autopilot.waypoints import Waypoints, X, Y, Z
from turncost_planner.geometry.terrain.corridor import Corridor
from turncost_planner.geometry.terrain.height_check import Breach, HeightChecker
from turncost_planner.geometry.terrain.lifting import with_fitted_heights
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.altitudes import Altitudes
from turncost_planner.model.errors import VerificationError
from turncost_planner.model.result import Pose, Route

# A flight is refused if its modelled track is below the floor by this many metres, or this share of the floor's height.
_MOST_DIP, _MOST_DIP_SHARE = 0.25, 0.125
# ArduPilot stores whole centimetres, and takes a height of 0 for "stay at the present height".
_CENTIMETRE, _NEXT_TO_ZERO = 0.01, 0.02
# A surface this far above the ground is something that stands there.
_TALL = 1.0


class FlightHeights:
    """For the flights of one mission whose heights vary. `place_text` says where a place is, for messages."""

    def __init__(self, fitter: WaypointFitter, place_text: Callable[[Floats], str]):
        self._fitter, self._mission, self._place_text = fitter, fitter.mission, place_text
        self._checker, self._name = HeightChecker(fitter.mission), fitter.autopilot.name

    def on_own_datum(self, route: Route, plan_begins: Pose) -> tuple[Route, list[str]]:
        """The route with a z that counts as it would in a plan of its own, and a warning if that had to be fitted anew.

        That is so for a plan that was made for another altitude or terrain, or for none.
        """
        datum, poses = self._checker.datum(route.poses[0]), route.poses
        if shift := self._checker.datum(plan_begins) - datum:
            poses = tuple(pose if pose.z is None else replace(pose, z=pose.z + shift) for pose in poses)
        if all(pose.z is not None for pose in poses) and not self._checker.breach_of(poses, datum):
            return replace(route, poses=poses), []
        poses = tuple(with_fitted_heights(poses, Corridor(self._mission), self._fitter.checker))
        if breach := self._checker.breach_of(poses, datum):
            raise VerificationError(
                f"the plan cannot be flown at this mission's heights near {self._where(breach)}, so no flight was "
                "written; plan again with this mission's terrain and altitude"
            )
        warning = "the plan's heights are not those of this mission's terrain and altitude, so they were fitted anew"
        return replace(route, poses=poses), [warning]

    def rounded(self, fit: Fit, sent: Waypoints, datum: float) -> Waypoints:
        """The waypoints, clear of the floor where rounding has put them, and whole centimetres above the take-off."""
        ground = self._fitter.grounds(sent, datum)[0]
        heights = self._fitter.height_margin.clear_of_floor(sent, fit.treats, datum) - ground
        heights = np.ceil(heights / _CENTIMETRE - 1e-6) * _CENTIMETRE
        return sent._replace(heights=np.where(np.abs(heights) < _NEXT_TO_ZERO, _NEXT_TO_ZERO, heights).round(2))

    def check(self, fit: Fit, sent: Waypoints, tracks: list[Floats], datum: float) -> list[str]:
        """Refuse a flight that is too low, and warn of one that is a little low, or is too high where it works.

        The heights of `sent` and of its tracks count from `datum`.
        """
        if breach := self._deepest(np.column_stack([sent.places, sent.heights]), datum, 0.0):
            raise VerificationError(
                f"a leg would be {_excess(breach)} near {self._where(breach)}, so no flight was written; "
                "plan with a larger --clearance"
            )
        paths, warnings = [track[:, [X, Y, Z]] for track in tracks], []
        dips = [breach for path in paths if (breach := self._deepest(path, datum, 2 * TOLERANCE))]
        if dip := max(dips, key=lambda breach: breach.metres, default=None):
            if dip.metres > min(_MOST_DIP, _MOST_DIP_SHARE * Altitudes.of(self._mission).lowest):
                raise VerificationError(
                    f"{self._name} would be {_excess(dip)} near {self._where(dip)}, even if it stopped there, so no "
                    "flight was written; plan with a lower --speed, or a larger --terrain-tolerance or --clearance"
                )
            warnings.append(f"{self._name} may be {_excess(dip)} near {self._where(dip)}")
        return [*warnings, *self._check_ceiling(fit, tracks, datum), *self._check_take_off(sent)]

    def _check_ceiling(self, fit: Fit, tracks: list[Floats], datum: float) -> list[str]:
        slack, found = self._fitter.autopilot.height_stray + TOLERANCE, list[Breach]()
        for track in tracks:
            path = track[:, [X, Y, Z]]
            found += self._checker.breaches(path, np.zeros(len(path)), wet_steps(track, fit.treats), datum, slack)
            # Each place is there twice, so that the legs from one to the next, which nobody flies, can be left out.
            visits = np.repeat(passing_rows(track, *fit.aims)[:, [X, Y, Z]], 2, axis=0)
            over = self._checker.breaches(visits, np.ones(len(visits)), np.zeros(len(visits)), datum, slack)
            found += [breach for breach in over if breach.leg % 2 == 0]
        worst = max((each for each in found if not each.is_too_low), key=lambda each: each.metres, default=None)
        if worst is None:
            return []
        cure = "a lower --speed or a larger --terrain-tolerance leaves it more room"
        return [f"{self._name} may be {_excess(worst)} near {self._where(worst)}; {cure}"]

    def _check_take_off(self, sent: Waypoints) -> list[str]:
        """Warn where the drone takes off elsewhere than at home, since the autopilot counts its heights from there."""
        mission, place = self._mission, sent.places[0]
        if mission.terrain is None or (mission.home is not None and mission.start is None):
            return []
        warnings = [f"its heights count from the ground at {self._place_text(place)}, so arm the drone there"]
        if (
            mission.surface is not None
            and mission.surface.heights_at(place) - mission.terrain.heights_at(place) > _TALL
        ):
            warnings.append("the surface has a tree or a roof where it takes off; give a --home on open ground")
        return warnings

    def _deepest(self, path: Floats, datum: float, slack: float) -> Breach | None:
        """Where a path is furthest below the floor."""
        found = self._checker.breaches(path, np.zeros(len(path)), np.zeros(len(path)), datum, slack)
        return max((breach for breach in found if breach.is_too_low), key=lambda breach: breach.metres, default=None)

    def _where(self, breach: Breach) -> str:
        return self._place_text(np.array([breach.x, breach.y]))


def _excess(breach: Breach) -> str:
    if np.isinf(breach.metres):
        return "over ground of unknown height"
    return f"{breach.metres:.2f} m too {'low' if breach.is_too_low else 'high'}"
