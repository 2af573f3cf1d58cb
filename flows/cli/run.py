"""The commands that run the pipeline once."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from graphtide.flows.config.file import from_values, load_config
from graphtide.flows.config.flag_groups import ANY_SOURCE, BY_SOURCE, READ, RUN
from graphtide.flows.config.flags import with_flags
from graphtide.flows.config.presets import PRESETS
from graphtide.flows.config.settings import RunConfig
from graphtide.flows.runtime.terminal import show, showing_progress

Paths = Annotated[list[str], typer.Argument(metavar="PATH", help="Files, folders, globs or URLs.")]
Config = Annotated[
    str, typer.Argument(metavar="CONFIG", help=f"A TOML file, or a preset: {', '.join(PRESETS)}.")
]


@with_flags(*BY_SOURCE["pickups"], *RUN, READ)
def pickups(paths: Paths, *, flags: dict[str, Any]) -> None:
    """Find which zones of a city feed each other, from trips or counts of pickups."""
    run_and_summarise(from_values({"source": "pickups", "paths": paths}, flags, "command line"))


@with_flags(*BY_SOURCE["stocks"], *RUN, READ)
def stocks(paths: Paths, *, flags: dict[str, Any]) -> None:
    """Find which firms move together, from daily open and close prices."""
    run_and_summarise(from_values({"source": "stocks", "paths": paths}, flags, "command line"))


@with_flags(*RUN, READ)
def signals(paths: Paths, *, flags: dict[str, Any]) -> None:
    """Find the graph behind your own table of process, sample, node, input and output."""
    run_and_summarise(from_values({"source": "signals", "paths": paths}, flags, "command line"))


@with_flags(*RUN, *ANY_SOURCE, READ)
def run(config: Config, *, flags: dict[str, Any]) -> None:
    """Run a configuration file or a preset. Flags win over the file."""
    run_and_summarise(load_config(config, flags))


def run_and_summarise(config: RunConfig) -> str:
    from graphtide.flows.launch import launch_run
    from graphtide.flows.runtime.summary import summarise
    from graphtide.tasks.io.store.reader import load_run

    with showing_progress():
        location = launch_run(config)
    show(summarise(load_run(location)))
    return location
