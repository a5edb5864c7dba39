"""Pulses a plain valve while the drone is below the speed that its flow is calibrated for."""

from __future__ import annotations

from turncost_planner.onboard.path_points import pulse_gap


class ValveMeter:
    """Keeps the time that the valve is open in step with the metres that are treated."""

    def __init__(self) -> None:
        self.is_open = True
        # The metres that what has been released would serve for, beyond those that have been flown.
        self._ahead = 0.0

    def observe(self, seconds: float, speed: float, dose_speed: float, swath: float) -> None:
        """The drone has been treating for these seconds at this speed, with the valve as `is_open` said."""
        limit = pulse_gap(swath) / 2
        self._ahead = max(self._ahead + seconds * ((dose_speed if self.is_open else 0.0) - speed), -limit)
        self.is_open = self._ahead < limit if self.is_open else self._ahead <= -limit

    def pause(self) -> None:
        """The drone is not treating. It begins again with the valve open."""
        self.is_open, self._ahead = True, 0.0
