"""Reads the terrain and the surface on a thread, whenever the site outgrows what has been read."""

from __future__ import annotations

from collections.abc import Callable
from threading import Thread
from typing import TYPE_CHECKING

from rclpy.node import Node

from turncost_planner.model.errors import InputError, PlannerError
from turncost_planner.model.mission import Mission
from turncost_planner.model.notes import Notes, located
from turncost_planner.onboard.ground import Rasters
from turncost_planner.onboard.supervisor.decisions import Supervisor
from turncost_planner.onboard.supervisor.inputs import TerrainSite
from turncost_planner.ros.nodes.solver_thread import outcome_of

if TYPE_CHECKING:
    from turncost_planner.formats.site.terrain.reader import HeightReader

_PART = "terrain"


class TerrainThread:
    """Call `update` after each change to the inputs. `wake` is called, on the reading thread, when it has ended."""

    def __init__(self, node: Node, supervisor: Supervisor, wake: Callable[[], None]) -> None:
        self._node, self._supervisor, self._inputs, self._wake = node, supervisor, supervisor.inputs, wake
        self._asked: TerrainSite | None = None
        self._notes = Notes()
        self._outcome: Rasters | PlannerError | None = None
        self.is_reading = False

    def update(self, reader: HeightReader | None) -> None:
        site = self._inputs.terrain_site
        if self.is_reading and self._outcome is not None:
            outcome, self._outcome, self.is_reading = self._outcome, None, False
            self._take(outcome, is_current=site == self._asked)
        if reader is None or site is None:
            self._asked = None
            if self._inputs.faults.pop(_PART, None):
                self._supervisor.review()
        elif site != self._asked and not self.is_reading:
            self._begin(reader, site)

    def close(self) -> None:
        self._wake = lambda: None

    def _begin(self, reader: HeightReader, site: TerrainSite) -> None:
        try:
            mission = self._inputs.mission(with_rasters=False)
        except InputError as error:
            # Planning waits for the terrain, so nobody else would tell.
            self._asked = None
            self._supervisor.refuse(_PART, error.with_traceback(None))
            return
        self._asked, self._notes, self.is_reading = site, Notes(), True
        old = self._inputs.rasters

        def read() -> None:
            self._outcome = outcome_of(lambda: _read(reader, mission, site, old, self._notes))
            self._wake()

        # A daemon, so that a slow disk cannot hold up a shutdown.
        Thread(target=read, name="turncost-terrain", daemon=True).start()

    def _take(self, outcome: Rasters | PlannerError, is_current: bool) -> None:
        if isinstance(outcome, Rasters):
            for line in self._notes.info:
                self._node.get_logger().info(line)
            for line in self._notes.warnings:
                self._node.get_logger().warning(line)
            self._inputs.accept(_PART, outcome)
            self._supervisor.review()
        elif is_current:
            self._supervisor.refuse(_PART, outcome if isinstance(outcome, InputError) else InputError(str(outcome)))


def _read(reader: HeightReader, mission: Mission, site: TerrainSite, old: Rasters, notes: Notes) -> Rasters:
    with located(_PART):
        if not (site.places or mission.goal_points):
            reader.check()
            return Rasters(site)
        read = reader.with_heights(mission, notes, site.places)
    # The first comparison of a height map reads all its cells, which is better done here.
    hash((read.terrain, read.surface))
    return Rasters(
        site, read.terrain, read.surface, old.warnings if read.terrain is old.terrain else tuple(notes.warnings)
    )
