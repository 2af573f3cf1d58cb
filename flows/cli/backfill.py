"""`graphtide backfill`."""

from __future__ import annotations

import collections
import json
from typing import Any

from graphtide.flows.cli.run import Config, configured, launch_and_tell
from graphtide.flows.config.flag_groups import ANY_SOURCE, BACKFILL, READ, RUN
from graphtide.flows.config.flags import with_flags
from graphtide.flows.runtime.terminal import show
from graphtide.tasks.io.location import Location


@with_flags(BACKFILL, *RUN, *ANY_SOURCE, READ)
def backfill(config: Config, *, flags: dict[str, Any]) -> None:
    """Make one graph for each rolling window of the past, and one table of their history."""
    outcome = launch_and_tell(*configured(config, flags, "backfill"))
    if outcome.status == "unchanged":
        return

    from graphtide.flows.runtime.summary import warning_lines
    from graphtide.tasks.common.words import counted

    folder = Location(outcome.location)
    manifest = json.loads(folder.read("manifest.json"))
    windows, days = manifest["windows"], manifest["config"]["backfill"]["window_days"]
    verdicts = collections.Counter(window["verdict"] for window in windows)
    period = f"{windows[0]['start']} to {windows[-1]['end']}"
    show(
        [
            (
                "Made",
                f"{counted(len(windows), 'window')} of {days} days, {period}",
            ),
            ("Verdicts", ", ".join(f"{number} {verdict}" for verdict, number in verdicts.most_common())),
            *warning_lines(manifest["warnings"]),
            ("Runs", str(folder / "runs")),
            ("History", str(folder / "history.parquet")),
            ("Report", str(folder / "report.html")),
        ]
    )
