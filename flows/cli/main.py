"""The `graphtide` command. Commands import their libraries when they run, so that --help is quick."""

from __future__ import annotations

import atexit
import gc
import io
import os
import signal
import sys
from importlib import metadata
from typing import Annotated

import typer

from graphtide.flows.cli import (
    backfill,
    demo,
    diff,
    init,
    inspect,
    json_output,
    prune,
    reproduce,
    run,
    score,
    serve,
)
from graphtide.flows.runtime.terminal import say
from graphtide.tasks.io.failures import explain
from graphtide.tasks.sources import SOURCES

# Imports make a million lasting objects. Python's default of 700 searches them for garbage again and again.
_OBJECTS_PER_COLLECTION = 50_000

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

for _panel, _commands in {
    "Find a graph": (demo.demo, *map(run.command_for, SOURCES), run.run, init.init),
    "Operate": (serve.serve, backfill.backfill, prune.prune),
    "Examine": (inspect.inspect, diff.diff, score.score, reproduce.reproduce),
}.items():
    for _command in _commands:
        app.command(rich_help_panel=_panel)(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"graphtide {metadata.version('graphtide')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Find the hidden network behind signals that spread over it. Start with `graphtide demo`."""


def main() -> None:
    """Exit with 0 on success, 2 for bad input or configuration, and 1 otherwise."""
    if "PREFECT_LOGGING_LEVEL" not in os.environ:
        # Prefect would print each task's state, and a traceback for bad input. Its server still gets both.
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal's encoding lacks must not fail a run that is already published.
        sys.stdout.reconfigure(errors="backslashreplace")
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)  # Otherwise Python searches all modules for garbage as it exits.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with json_output.printing_outcome(_asks_for_outcome(sys.argv[1:])):
            app(prog_name="graphtide")
    except Exception as error:
        failure = explain(error)
        if failure.is_bug:
            raise
        say(f"Error: {failure.message}", style="red", stderr=True)
        sys.exit(failure.exit_code)


def _asks_for_outcome(arguments: list[str]) -> bool:
    """Whether --json is given to a command that runs the pipeline. Other commands print JSON of their own."""
    functions = [command.callback for command in app.registered_commands if command.callback]
    running = [function.__name__ for function in functions if "no_latest" in function.__annotations__]
    return "--json" in arguments and arguments[0] in running
