"""The root of every error that graphtide raises on purpose."""


class GraphtideError(Exception):
    """A failure whose message is meant for the user."""


class ArgumentError(GraphtideError, ValueError):
    """An array or option that the mathematics cannot use. The message names it and says why."""


class SolverError(GraphtideError, ValueError):
    """A solver found no answer. The message says what to try."""
