"""The commands that run the pipeline once."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from graphtide.flows.cli import json_output
from graphtide.flows.config.file import from_values
from graphtide.flows.config.flag_groups import ANY_SOURCE, BY_SOURCE, READ, RUN
from graphtide.flows.config.flags import Command, with_flags
from graphtide.flows.config.presets import PRESETS
from graphtide.flows.config.settings import RunConfig
from graphtide.flows.outcomes.announce import announce_failure, configure, job_of
from graphtide.flows.outcomes.outcome import Job, Kind, Outcome
from graphtide.flows.runtime.terminal import say, show, showing_progress
from graphtide.tasks.sources import Source, spec_of

Paths = Annotated[list[str], typer.Argument(metavar="PATH", help="Files, folders, globs or URLs.")]
Config = Annotated[
    str, typer.Argument(metavar="CONFIG", help=f"A TOML file, or a preset: {', '.join(PRESETS)}.")
]


def command_for(source: Source) -> Command:
    """The command that has the source's name."""

    def command(paths: Paths, *, flags: dict[str, Any]) -> None:
        run_and_summarise(from_values({"source": source, "paths": paths}, flags, "command line"))

    command.__name__, command.__doc__ = source, spec_of(source).summary
    return with_flags(*BY_SOURCE[source], *RUN, READ)(command)


@with_flags(*RUN, *ANY_SOURCE, READ)
def run(config: Config, *, flags: dict[str, Any]) -> None:
    """Run a configuration file or a preset. Flags override the file."""
    run_and_summarise(*configured(config, flags, "run"))


def configured(name: str, flags: dict[str, Any], kind: Kind) -> tuple[RunConfig, Job]:
    """Load a file or a preset. If it is invalid, announce the failure, as JSON if it asks for that."""

    def tell(job: Job, outcome: Outcome) -> Outcome:
        if job.reporting.as_json:
            json_output.request()
        return announce_failure(job, outcome)

    return configure(name, flags, kind, tell)


def run_and_summarise(config: RunConfig, job: Job | None = None) -> str:
    outcome = launch_and_tell(config, job or job_of(config))
    if outcome.status == "published":
        from graphtide.flows.runtime.summary import summarise
        from graphtide.tasks.io.store.reader import load_run

        show(summarise(load_run(outcome.location)))
    return outcome.location


def launch_and_tell(config: RunConfig, job: Job) -> Outcome:
    """Run the job, show its progress, and print the warnings that are not in the run's manifest."""
    from graphtide.flows.launch import launch

    if config.as_json:
        json_output.request()
    with showing_progress():
        outcome = launch(config, job)
    json_output.add(outcome)
    for note in outcome.news:
        if note in outcome.notes:
            say(f"Warning: {note}", style="yellow", stderr=True)
    if outcome.status == "unchanged":
        say(f"{outcome.headline}, which is unchanged. Nothing was published.")
    return outcome
