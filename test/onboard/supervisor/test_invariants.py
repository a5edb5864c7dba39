"""The supervisor's five invariants, under any order of events. `rehearsal` has the checks."""

import ast
import re
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule
from onboard.supervisor.rehearsal import EVENTS, KINDS, Rehearsal, play_sequence

import turncost_planner
from turncost_planner.onboard.supervisor.states import TRANSITIONS, Event, State, StateMachine

pytestmark = pytest.mark.usefixtures("warm_planner")
ANY_EVENT = st.one_of(st.tuples(st.just(event), st.sampled_from(values)) for event, values in EVENTS.items())


class AnyFlight(RuleBasedStateMachine):
    rehearsal = None

    @initialize(
        kind=st.sampled_from(list(KINDS)),
        hotspots=st.integers(0, 2),
        blind=st.booleans(),
        slow=st.booleans(),
        mute=st.booleans(),
    )
    def begin(self, kind, hotspots, blind, slow, mute):
        self.rehearsal = Rehearsal(
            kind, hotspots, has_odometry=not blind, solver_is_paused=slow, tells_payload=not mute
        )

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


def test_only_the_state_machine_sets_the_state_and_the_standing_plan():
    guarded, setters = {"state", "_state", "plan_stands", "_plan_stands", "_machine"}, set()
    package = Path(turncost_planner.__file__).parent
    for file in (*package.glob("onboard/**/*.py"), *package.glob("ros/**/*.py")):
        functions = (node for node in ast.walk(ast.parse(file.read_text())) if isinstance(node, ast.FunctionDef))
        setters |= {
            (file.stem, function.name, node.attr)
            for function in functions
            for node in ast.walk(function)
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store) and node.attr in guarded
        }
    by_the_machine = {("states", name, field) for name in ("__init__", "fire") for field in ("_state", "_plan_stands")}
    assert setters == {*by_the_machine, ("decisions", "__init__", "_machine")}


def test_a_plan_stands_from_when_it_goes_out_until_something_outdates_it():
    machine = StateMachine()
    steps = [
        (Event.ROUTE_ENDED, State.BETWEEN_ROUTES, False),
        (Event.PLANNED, State.BETWEEN_ROUTES, False),
        (Event.NEXT_ROUTE, State.PLANNING, False),
        (Event.PLANNED, State.PATH_READY, True),
        (Event.REPLAN, State.PLANNING, True),
        (Event.ARRIVED, State.PLANNING, False),
        (Event.PLANNED, State.PATH_READY, True),
        (Event.ARRIVED, State.PATH_READY, True),
        (Event.ROUTE_ENDED, State.BETWEEN_ROUTES, True),
        (Event.NEW_TERMS, State.BETWEEN_ROUTES, False),
    ]
    for event, state, stands in steps:
        machine.fire(event)
        assert (machine.state, machine.plan_stands) == (state, stands), event
