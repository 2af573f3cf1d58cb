"""The `graphtide` command. Commands import their libraries when they run, so that --help is quick."""

from __future__ import annotations

import errno
import io
import os
import signal
import sys
from importlib import metadata
from typing import Annotated, NoReturn

import typer

from graphtide.flows.cli import backfill, demo, diff, init, inspect, prune, reproduce, run, score, serve
from graphtide.flows.runtime.terminal import say
from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.retry import is_transient
from gsp_core.errors import GraphtideError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

for _panel, _commands in {
    "Find a graph": (demo.demo, run.pickups, run.stocks, run.signals, run.run, init.init),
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
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app(prog_name="graphtide")
    except InputError as error:
        _fail(str(error), 2)
    except GraphtideError as error:
        _fail(str(error), 1)
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            _fail(
                f"{error.filename or 'The output folder'}: the disk is full. "
                "The last good run stays in place. Free space (see `graphtide prune`) and run again.",
                1,
            )
        if isinstance(error, OSError) or is_transient(error):
            _fail(f"{error}. The last good run stays in place; fix the cause and run again.", 1)
        raise


def _fail(message: str, code: int) -> NoReturn:
    say(f"Error: {message}", style="red", stderr=True)
    sys.exit(code)
