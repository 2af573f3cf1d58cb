"""`graphtide backfill`."""

from __future__ import annotations

import collections
import json
from typing import Any

from flows.commands.flags import with_flags
from flows.commands.run import Config
from flows.config_file import load_config
from flows.flag_groups import ANY_SOURCE, BACKFILL, READ, RUN
from flows.terminal import show, showing_progress
from tasks.store.folder import Folder


@with_flags(BACKFILL, *RUN, *ANY_SOURCE, READ)
def backfill(config: Config, *, flags: dict[str, Any]) -> None:
    """Make one graph for each rolling window of the past, and one table of their history."""
    settings = load_config(config, flags)

    from flows.launch import launch_backfill
    from flows.summary import warning_lines
    from tasks.words import counted

    with showing_progress():
        folder = Folder(launch_backfill(settings))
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
