"""One error vocabulary for the library, the command line and the node."""


class PlannerError(Exception):
    """Base of every error raised on purpose. `code` is stable; the message is for people."""

    code = "planner_error"


class InputError(PlannerError, ValueError):
    """A mission, file, message or option is wrong. The message names the cause and the place."""

    code = "bad_input"


class LimitError(InputError):
    """The input is past a stated size limit."""

    code = "too_large"


class UnreachableError(InputError):
    """Home or the start is blocked, or a strict plan cannot reach a required hotspot."""

    code = "unreachable"


class SolverError(PlannerError):
    """A solver failed, or its process died."""

    code = "solver_failed"


class VerificationError(PlannerError):
    """A plan failed the final check and was withheld."""

    code = "unsafe_plan"


class CancelledError(PlannerError):
    """Planning was cancelled before any valid plan existed."""

    code = "cancelled"
