"""How often a weekly schedule on untouched real data sends a message, and whether a mix-up sends one.

python -m benchmarks.alerts DATA [--calibration] [--feeds NAME ...] [--out FOLDER]

Each refresh is a whole run, and the messages are counted at a webhook on loopback. The settings are the
defaults but for the resamples, on which no alert depends.
With --calibration, the feeds are those on which the limits for anomalies and changes of edges were chosen.
"""

from __future__ import annotations

import argparse
import contextlib
import json
import random
import tempfile
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import Any

import pandas as pd

import graphtide
from graphtide.tasks.io.store.changes import Pair, Snapshot
from graphtide.tasks.io.store.rewiring import REWIRED, node_changes

_MOST_MESSAGES = 0.05
_REASONS = ("findings", "anomalies", "verdict", "edges")


@dataclass(frozen=True)
class Schedule:
    """A first run on the `days` up to `first_end`, and then weekly refreshes."""

    feed: str
    source: str
    paths: list[Path]
    days: int
    first_end: date
    refreshes: int = 26
    settings: dict[str, Any] = field(default_factory=dict)


def reported(data: Path) -> list[Schedule]:
    baskets = (data / "prices/baskets.txt").read_text().replace(",", " ").splitlines()
    index, danube = [data / "prices/sp500-2012-2016.parquet"], [data / "series/danube/series.parquet"]
    yellow = sorted(data.glob("pickups/yellow-2019-h?-hourly.parquet"))
    ends = date(2014, 6, 27), date(2015, 6, 26), date(2016, 1, 1)
    return [
        *(
            Schedule("prices", "stocks", index, 730, end, settings={"stocks": {"tickers": basket.split()}})
            for basket, end in zip(baskets, ends, strict=False)
        ),
        Schedule("taxis", "pickups", yellow, 180, date(2019, 6, 30)),
        *(Schedule("danube", "series", danube, 365, date(year, 3, 1)) for year in (1990, 1999, 2008)),
        Schedule("danube", "series", danube, 1460, date(2002, 9, 1)),
    ]


def calibration(data: Path) -> list[Schedule]:
    firms, danube = [data / "prices/top43"], [data / "series/danube/series.parquet"]
    uber = [data / "pickups/uber-2015-manhattan-6h.parquet"]
    return [
        Schedule("prices", "stocks", firms, 730, date(2008, 6, 27)),
        Schedule("prices", "stocks", firms, 365, date(2004, 1, 2)),
        Schedule("taxis", "pickups", uber, 90, date(2015, 3, 31), 13),
        *(Schedule("danube", "series", danube, 365, date(year, 3, 1)) for year in (1965, 1972, 1981)),
    ]


@contextlib.contextmanager
def webhook() -> Iterator[tuple[str, list[dict[str, str]]]]:
    """Its Apprise URL, and the messages that it has received."""
    messages: list[dict[str, str]] = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

        def log_message(self, *arguments: Any) -> None:
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"json://127.0.0.1:{server.server_port}/", messages
        server.shutdown()


def replay(schedule: Schedule, out: Path) -> Iterator[dict[str, Any]]:
    """For each refresh, whether it sent a message, and why. The first run has nothing to compare with."""
    snapshots: list[Snapshot] = []
    with webhook() as (url, messages):
        for week in range(schedule.refreshes + 1):
            end = schedule.first_end + timedelta(weeks=week)
            messages.clear()
            run = graphtide.run(
                {
                    "source": schedule.source,
                    "paths": list(map(str, schedule.paths)),
                    "start": end - timedelta(days=schedule.days - 1),
                    "end": end,
                    "out": str(out),
                    "notify": [url],
                    "resamples": 0,
                    "execution": {"direct": True, "workers": 1},
                    **schedule.settings,
                }
            )
            snapshots.append(Snapshot.of_run(run))
            if week:
                news = run.manifest["news"]
                news |= {"edges": news["edges"]["notable"], "verdict": (news["verdict"] or {}).get("new")}
                for message in messages:
                    print(f"{schedule.feed} {end}: {message['title']}", flush=True)
                reasons = {reason: bool(news[reason]) for reason in _REASONS}
                yield {
                    "feed": schedule.feed,
                    "refreshes": 1,
                    "messages": len(messages),
                    **reasons,
                    **_edge_changes(snapshots),
                }


def _edge_changes(runs: list[Snapshot]) -> dict[str, float]:
    """A node's largest change since one and four weeks, and whether exchanging two names would be told."""
    newest = runs[-1]
    one, other = random.Random(len(runs)).sample(sorted(newest.communities), 2)

    def exchanged(values: dict[Pair, float]) -> dict[Pair, float]:
        names = {one: other, other: one}
        renamed = {tuple(names.get(node, node) for node in pair): value for pair, value in values.items()}
        return {(min(pair), max(pair)): value for pair, value in renamed.items()}

    def largest(before: Snapshot, after: Snapshot) -> float:
        return max(node_changes(before, after).values(), default=0.0)

    mixed_up = replace(newest, weights=exchanged(newest.weights), q_values=exchanged(newest.q_values))
    return {
        "week": largest(runs[-2], newest),
        "month": largest(runs[-5:][0], newest),
        "mix-ups told": largest(runs[-2], mixed_up) >= REWIRED,
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--calibration", action="store_true")
    parser.add_argument("--feeds", nargs="+", default=["prices", "taxis", "danube"])
    parser.add_argument("--out", type=Path, help="keep the runs in this folder")
    arguments = parser.parse_args()
    rows: list[dict[str, Any]] = []
    with tempfile.TemporaryDirectory() as scratch:
        for schedule in (calibration if arguments.calibration else reported)(arguments.data):
            if schedule.feed in arguments.feeds:
                rows += replay(
                    schedule, (arguments.out or Path(scratch)) / f"{schedule.feed}-{schedule.first_end}"
                )
    groups = pd.DataFrame(rows).groupby("feed")
    table = groups.sum().assign(week=groups["week"].max(), month=groups["month"].max())
    table["share"] = table["messages"] / table["refreshes"]
    print(table.round(3).to_string())
    return int(table["share"].max() > _MOST_MESSAGES)


if __name__ == "__main__":
    raise SystemExit(main())
