"""Announce how a job ended, even if it failed while loading its configuration."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from graphtide.flows.config.file import from_values, load_config, salvage
from graphtide.flows.config.settings import RunConfig
from graphtide.flows.outcomes.notify import notify
from graphtide.flows.outcomes.outcome import Job, Kind, Outcome
from graphtide.flows.outcomes.record import record_failure
from graphtide.flows.runtime import progress
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.urls import redact

# Passes an outcome on, and returns it with a note for whatever could not be delivered.
Announce = Callable[[Job, Outcome], Outcome]


def announce(job: Job, outcome: Outcome) -> Outcome:
    """Record a failure, and send the notifications."""
    if outcome.error:
        record_failure(job, outcome)
    return outcome.noting(*notify(job, outcome))


def announce_failure(job: Job, outcome: Outcome) -> Outcome:
    """As `announce`, for an outcome that reaches the caller as an exception, which carries no notes."""
    outcome = announce(job, outcome)
    for note in outcome.notes:
        progress.current().warn(note)
    return outcome


@contextlib.contextmanager
def on_failure(job: Job, tell: Announce) -> Iterator[None]:
    """Pass the block's exception to `tell` as an outcome, and raise it again."""
    try:
        yield
    except (Exception, KeyboardInterrupt) as error:
        tell(job, Outcome.of_error(error))
        raise


def job_of(config: RunConfig, kind: Kind = "run", name: str | None = None) -> Job:
    return Job(name or config.source, kind, Location(config.out), config)


def configure(
    origin: str | Path | Mapping[str, Any], flags: Mapping[str, Any], kind: Kind, tell: Announce
) -> tuple[RunConfig, Job]:
    """Load a file, a preset or a mapping. If it is invalid, pass the failure to `tell` and raise."""
    name = None if isinstance(origin, Mapping) else Path(redact(str(origin)).partition("?")[0]).stem
    try:
        if isinstance(origin, Mapping):
            config = from_values(origin, flags, "configuration")
        else:
            config = load_config(origin, flags)
    except Exception as error:
        reporting, out = salvage(origin, flags)
        tell(Job(name or "configuration", kind, out, reporting), Outcome.of_error(error))
        raise
    return config, job_of(config, kind, name)
