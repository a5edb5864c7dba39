"""The supervisor's four invariants, under any order of events. `rehearsal` has the checks."""

import re
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule
from onboard.supervisor.rehearsal import EVENTS, KINDS, Rehearsal, play_sequence

from turncost_planner.onboard.supervisor.states import TRANSITIONS

pytestmark = pytest.mark.usefixtures("warm_planner")
ANY_EVENT = st.one_of(st.tuples(st.just(event), st.sampled_from(values)) for event, values in EVENTS.items())


class AnyFlight(RuleBasedStateMachine):
    rehearsal = None

    @initialize(kind=st.sampled_from(list(KINDS)), hotspots=st.integers(0, 2), blind=st.booleans(), slow=st.booleans())
    def begin(self, kind, hotspots, blind, slow):
        self.rehearsal = Rehearsal(kind, hotspots, has_odometry=not blind, solver_is_paused=slow)

    @rule(metres=st.floats(1, 40))
    def fly(self, metres):
        self.rehearsal.play("fly", metres)

    @rule(event=ANY_EVENT)
    def happen(self, event):
        self.rehearsal.play(*event)

    def teardown(self):
        if self.rehearsal is not None:
            self.rehearsal.finish()


TestAnyFlight = AnyFlight.TestCase
TestAnyFlight.settings = settings(
    max_examples=150,
    stateful_step_count=25,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)


def test_seeded_sequences():
    for seed in range(300):
        play_sequence(seed)


def test_the_diagram_draws_only_real_transitions_and_every_state():
    manual = (Path(__file__).parents[3] / "docs" / "in-flight.md").read_text()
    drawn = set(re.findall(r"^ +([A-Z_]+) --> ([A-Z_]+)", manual, re.MULTILINE))
    real = {(before.name, after.name) for (before, _), after in TRANSITIONS.items()}
    assert drawn <= real
    assert {after for _, after in drawn} == {after for _, after in real}
