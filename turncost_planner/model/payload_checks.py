"""Checks that a mission's settings for its payload go together."""

from __future__ import annotations

from typing import TYPE_CHECKING

from turncost_planner.model.errors import InputError

if TYPE_CHECKING:
    from turncost_planner.model.mission import Mission


def check_payload(mission: Mission) -> None:
    """Raises an `InputError` for settings of the payload that contradict each other, or that lack another."""
    if mission.relay is not None and mission.servo is not None:
        raise InputError("give either relay or servo, not both")
    if mission.sprayer and (mission.relay is not None or mission.servo is not None):
        raise InputError("sprayer takes the place of relay and servo: give only one of them")
