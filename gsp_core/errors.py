"""The root of every error that graphtide raises on purpose."""


class GraphtideError(Exception):
    """A failure whose message is meant for the user."""
