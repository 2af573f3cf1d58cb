"""`graphtide serve`."""

from __future__ import annotations

import functools
import os
from typing import Annotated, Any

import typer

from graphtide.flows.cli import json_output
from graphtide.flows.cli.run import Config, configured
from graphtide.flows.config.flag_groups import ANY_SOURCE, READ, RUN
from graphtide.flows.config.flags import with_flags
from graphtide.flows.config.operation import NOTIFY_VARIABLE
from graphtide.flows.outcomes.notify import check_urls
from graphtide.flows.runtime.terminal import say


@with_flags(*RUN, *ANY_SOURCE, READ)
def serve(
    config: Config,
    cron: Annotated[str, typer.Option(help="When to run, as a cron expression.")] = "0 6 * * *",
    timezone: Annotated[
        str, typer.Option(help="The schedule's time zone, such as America/New_York.")
    ] = "UTC",
    port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65535,
            help="The port of the server that starts if PREFECT_API_URL is unset.",
            show_default="4200, or a free one",
        ),
    ] = None,
    now: Annotated[bool, typer.Option("--now", help="Also run once at the start.")] = False,
    *,
    flags: dict[str, Any],
) -> None:
    """Run a configuration on a schedule, until stopped."""
    from graphtide.flows.schedule import Schedule, serve_schedule

    # Prefect stores a deployment's flags, so these reach the runs through the environment.
    if urls := flags.pop("notify", None):
        os.environ[NOTIFY_VARIABLE] = " ".join(urls)
    settings, _ = configured(config, flags, "run")
    if settings.as_json:
        # Standard output is left to the runs, each of which prints one line.
        json_output.request(divert=False)
    check_urls(settings)
    tell = functools.partial(say, stderr=settings.as_json)
    serve_schedule(config, flags, Schedule(cron, timezone, now), port, tell)
