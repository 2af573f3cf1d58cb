"""Failures of a run, by what the user should do about them."""

from collections.abc import Iterable, Mapping
from typing import Any

from gsp_core.errors import GraphtideError


class InputError(GraphtideError):
    """Bad input or configuration. Never retried; the command exits with 2.

    The message names the file, the cause and the way out.
    """


class TooFewNodesError(InputError):
    """The files are sound, but they make no graph."""


class TransientError(GraphtideError):
    """A temporary failure, such as a server that is down. Retried; the command exits with 1."""


class GateError(GraphtideError):
    """The result fell short of a quality gate and was not published. The command exits with 1.

    `findings` are those of the data, as a manifest would list them. `verdict` is None if the gate came
    before it.
    """

    def __init__(
        self,
        message: str,
        findings: Iterable[Mapping[str, Any]] = (),
        verdict: str | None = None,
        gate: str | None = None,
    ) -> None:
        super().__init__(message)
        self.verdict = verdict
        self.findings = [dict(finding) for finding in findings]
        self.gate = gate


class BusyError(GraphtideError):
    """Another process holds the output folder. The command exits with 1."""
