"""What the drone has released since its tank was filled, and how much of each spot dose."""

from __future__ import annotations

from turncost_planner.model.dosing import release_seconds
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission

# A spot dose is complete when no more is left of it than this share, or than takes these seconds.
_SHARE_LEFT, _SECONDS_LEFT = 0.1, 0.1


class TankGauge:
    """`used` is all that has left the tank. `at_hotspots` is what each has had of a spot dose that is not complete."""

    def __init__(self) -> None:
        self.used = 0.0
        self.at_hotspots: dict[int, float] = {}

    def count(self, seconds: float, metres: float, mission: Mission) -> None:
        """The payload has been on for these seconds and metres. The sprayer's pump follows the metres."""
        payload = Drone.of(mission).payload
        self.used += payload.load_a_metre * metres if payload.is_sprayer else payload.flow * seconds

    def count_at(self, hotspot: int, seconds: float, mission: Mission) -> bool:
        """The valve has been open for these seconds over a hotspot. Returns whether its spot dose is now complete."""
        self.at_hotspots[hotspot] = self.at_hotspots.get(hotspot, 0.0) + Drone.of(mission).payload.flow * seconds
        whole = release_seconds(mission.hotspots[hotspot], mission)
        if self.seconds_left(hotspot, mission) > max(_SHARE_LEFT * whole, _SECONDS_LEFT):
            return False
        del self.at_hotspots[hotspot]
        return True

    def seconds_left(self, hotspot: int, mission: Mission) -> float:
        """How long the valve must still be open over a hotspot that has not been visited."""
        whole = release_seconds(mission.hotspots[hotspot], mission)
        return max(whole - self.at_hotspots.get(hotspot, 0.0) / Drone.of(mission).payload.flow, 0.0) if whole else 0.0
