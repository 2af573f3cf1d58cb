"""`--json`: one object on standard output, however the command ends, and nothing else."""

from __future__ import annotations

import contextlib
import json
import os
import sys
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field, replace

from graphtide.flows.outcomes.outcome import Outcome

_BAD_USAGE = 2


@dataclass
class _Command:
    wants_json: bool
    diversion: contextlib.ExitStack = field(default_factory=contextlib.ExitStack)
    outcomes: list[Outcome] = field(default_factory=list)


_command: ContextVar[_Command] = ContextVar("command")


@contextlib.contextmanager
def printing_outcome(wants_json: bool) -> Iterator[None]:
    """Wrap a whole command. `wants_json` comes from the raw arguments, so that it holds if they are bad."""
    command = _Command(wants_json)
    token = _command.set(command)
    try:
        with command.diversion:
            yield
    except SystemExit as leaving:
        if leaving.code == _BAD_USAGE:
            command.outcomes = [Outcome("bad_input", error="The command line is not valid. See --help.")]
        elif leaving.code:
            command.outcomes = [Outcome.of_error(KeyboardInterrupt())]
        raise
    except BaseException as error:
        command.outcomes = [Outcome.of_error(error)]
        raise
    finally:
        _command.reset(token)
        if command.wants_json and command.outcomes:
            print(json.dumps(_combined(command.outcomes).as_json()), flush=True)


def request(*, divert: bool = True) -> None:
    """The settings ask for JSON. With `divert`, all other output goes to standard error from now on."""
    if command := _command.get(None):
        command.wants_json = True
        if divert:
            command.diversion.enter_context(_stdout_to_stderr())


def add(outcome: Outcome) -> None:
    if command := _command.get(None):
        command.outcomes.append(outcome)


def _combined(outcomes: list[Outcome]) -> Outcome:
    """The demo makes several runs. It reports the last one published, with the remarks of all."""
    published = [outcome for outcome in outcomes if outcome.status == "published"]
    return replace(
        (published or outcomes)[-1],
        run_warnings=tuple(text for outcome in outcomes for text in outcome.warnings),
        findings=tuple(finding for outcome in outcomes for finding in outcome.findings),
        anomalies=tuple(anomaly for outcome in outcomes for anomaly in outcome.anomalies),
    )


@contextlib.contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """The file descriptor is diverted too, since solvers and worker processes write to it directly."""
    sys.stdout.flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(original, 1)
        os.close(original)
