"""The supervisor's states, and the events that move it between them. docs/in-flight.md draws this table."""

from __future__ import annotations

from enum import Enum, auto


class State(Enum):
    # A plan is wanted. It may wait for input, and after `~/replan` the old path stays out meanwhile.
    PLANNING = auto()
    PATH_READY = auto()
    # The drone has left its route, and a plan will start from where it stops.
    STRAYED = auto()
    # The plan has no route.
    IDLE = auto()
    FAILED = auto()
    # Cancelled, or broken off by the pilot.
    STOPPED = auto()
    # Somebody may have their hands on the battery, so nothing goes out before `~/next_route`.
    BETWEEN_ROUTES = auto()
    # The same after the last route.
    SPENT = auto()
    FINISHED = auto()


class Event(Enum):
    NEW_HOTSPOTS = auto()
    # Home or a mission setting changed, or an input was refused.
    NEW_TERMS = auto()
    # The battery is short, more has been treated than the plan knew, or what was impossible may be possible now.
    OVERTAKEN = auto()
    # A new map or obstacle is in the way of the Path.
    BLOCKED = auto()
    REPLAN = auto()
    CANCEL = auto()
    NEXT_ROUTE = auto()
    PLANNED = auto()
    NOTHING_TO_FLY = auto()
    PLAN_FAILED = auto()
    LEFT_ROUTE = auto()
    BROKEN_OFF = auto()
    # The drone is home, and more is to be flown.
    ROUTE_ENDED = auto()
    LAST_SORTIE_ENDED = auto()
    MISSION_ENDED = auto()
    # The state file says that the planner was in this state when it last ran.
    RESUMED_STOPPED = auto()
    RESUMED_BETWEEN_ROUTES = auto()
    RESUMED_SPENT = auto()
    RESUMED_FINISHED = auto()
    # These two lead to no other state, but can outdate the plan: the drone is told to hold, or is at its route's end.
    HELD = auto()
    ARRIVED = auto()


_ACTIVE = (State.PLANNING, State.PATH_READY, State.STRAYED, State.IDLE, State.FAILED)
_ON_ROUTE = (State.PLANNING, State.PATH_READY)
_STARTABLE = (*_ACTIVE, State.STOPPED, State.FINISHED)

# An event, the states in which it counts, and the state that it leads to.
_RULES = (
    (Event.NEW_HOTSPOTS, _STARTABLE, State.PLANNING),
    (Event.NEW_HOTSPOTS, (State.BETWEEN_ROUTES, State.SPENT), State.BETWEEN_ROUTES),
    (Event.NEW_TERMS, _ACTIVE, State.PLANNING),
    (Event.OVERTAKEN, _ACTIVE, State.PLANNING),
    (Event.BLOCKED, _ACTIVE, State.PLANNING),
    (Event.REPLAN, _STARTABLE, State.PLANNING),
    (Event.CANCEL, _ACTIVE, State.STOPPED),
    (Event.NEXT_ROUTE, (*_ACTIVE, State.STOPPED, State.BETWEEN_ROUTES), State.PLANNING),
    (Event.PLANNED, (State.PLANNING,), State.PATH_READY),
    (Event.NOTHING_TO_FLY, (State.PLANNING,), State.IDLE),
    (Event.PLAN_FAILED, (State.PLANNING,), State.FAILED),
    (Event.LEFT_ROUTE, _ON_ROUTE, State.STRAYED),
    (Event.BROKEN_OFF, (*_ACTIVE, State.STOPPED), State.STOPPED),
    (Event.ROUTE_ENDED, (*_ACTIVE, State.STOPPED), State.BETWEEN_ROUTES),
    (Event.LAST_SORTIE_ENDED, _ON_ROUTE, State.SPENT),
    (Event.MISSION_ENDED, (*_ACTIVE, State.STOPPED, State.BETWEEN_ROUTES, State.SPENT), State.FINISHED),
    (Event.RESUMED_STOPPED, (State.PLANNING,), State.STOPPED),
    (Event.RESUMED_BETWEEN_ROUTES, (State.PLANNING,), State.BETWEEN_ROUTES),
    (Event.RESUMED_SPENT, (State.PLANNING,), State.SPENT),
    (Event.RESUMED_FINISHED, (State.PLANNING,), State.FINISHED),
)
TRANSITIONS = {(state, event): after for event, states, after in _RULES for state in states}

# An event, the states in which it tells whether the last plan still stands, and what it tells.
_PLAN_RULES = (
    (Event.PLANNED, (State.PLANNING,), True),
    (Event.NEW_HOTSPOTS, tuple(State), False),
    (Event.NEW_TERMS, tuple(State), False),
    (Event.BLOCKED, tuple(State), False),
    (Event.NEXT_ROUTE, tuple(State), False),
    (Event.HELD, tuple(State), False),
    # The old route has ended while a better one was wanted.
    (Event.ARRIVED, (State.PLANNING,), False),
)
_PLAN_STANDS_AFTER = {(state, event): stands for event, states, stands in _PLAN_RULES for state in states}

# What users see of each state.
LABELS = {state: state.name.lower() for state in State} | {
    State.STRAYED: "waiting",
    State.IDLE: "holding",
    State.FAILED: "holding",
    State.STOPPED: "holding",
    State.SPENT: "finished",
}


class StateMachine:
    """Holds the state, and whether the last plan still stands. Only `fire` changes either, and only by the tables."""

    def __init__(self) -> None:
        self._state, self._plan_stands = State.PLANNING, False

    @property
    def state(self) -> State:
        return self._state

    @property
    def plan_stands(self) -> bool:
        """Whether the last plan still says what is left to fly. It can, even after its route has been flown."""
        return self._plan_stands

    def accepts(self, event: Event) -> bool:
        return (self._state, event) in TRANSITIONS

    def fire(self, event: Event) -> bool:
        """Apply an event. Returns False if the table has no transition for it from the present state."""
        key = self._state, event
        self._state = TRANSITIONS.get(key, self._state)
        self._plan_stands = _PLAN_STANDS_AFTER.get(key, self._plan_stands)
        return key in TRANSITIONS
