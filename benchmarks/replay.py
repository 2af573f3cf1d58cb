"""Replay real history as a feed, refresh by refresh, through four faults, as an operator would meet them.

python -m benchmarks.replay DATA [prices|taxis|danube ...]

The configuration is the one that `graphtide init` writes, pointed at the feed. When the gate fails, the
operator lets one more refresh fail, and then pastes the message's line. Messages go to a local webhook.
"""

from __future__ import annotations

import contextlib
import json
import os
import re
import sys
import tempfile
import threading
import tomllib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w

import graphtide
from graphtide.flows.config.presets import TEMPLATES
from graphtide.flows.config.template import render

# The week in which each fault begins. Weekly refreshes end in the last of `_WEEKS`, and four more then move
# the faults out of the window.
FAULTS = {"dead node": 1, "delisting": 4, "lasting drop": 6, "missing days": 10}
_WEEKS, _LATER_REFRESHES = 14, 4
_DROP, _MISSING_DAYS = 0.45, 13
_DAY, _WEEK = pd.Timedelta(days=1), pd.Timedelta(weeks=1)


@dataclass(frozen=True)
class Feed:
    """`table` has a row for each time and node, in its first two columns. The replay begins on `start`."""

    template: str
    table: pd.DataFrame
    start: pd.Timestamp
    last_days: int

    def delivered(self, until: pd.Timestamp) -> pd.DataFrame:
        """What the feed holds on that day, with the faults that have begun."""
        time, node, *columns = self.table.columns
        rows = self.table[self.table[time].between(self.start - self.last_days * _DAY, until, "left")].copy()
        begins = {fault: self.start + week * _WEEK for fault, week in FAULTS.items()}
        # Two nodes of middle size, which are in every graph.
        dead, delisted = self.table.groupby(node)[columns[-1]].sum().nlargest(12).index[-2:]
        is_dropped = rows[time] >= begins["lasting drop"]
        for column in columns:
            values = rows.loc[is_dropped, column].to_numpy()
            thinned = (
                np.random.default_rng(0).binomial(values.astype(int), _DROP) if column == "pickups" else None
            )
            rows.loc[is_dropped, column] = _DROP * values if thinned is None else thinned
        is_lost = (rows[node] == dead) & (rows[time] >= begins["dead node"])
        # A vendor removes a delisted node's history too.
        is_lost |= (rows[node] == delisted) & (until > begins["delisting"])
        gap = begins["missing days"] + _DAY
        return rows[~is_lost & ~rows[time].between(gap, gap + _MISSING_DAYS * _DAY, "left")]

    def refreshes(self) -> list[pd.Timestamp]:
        weekly = [self.start + week * _WEEK for week in range(_WEEKS + 1)]
        stride = self.last_days // _LATER_REFRESHES * _DAY
        return weekly + [weekly[-1] + number * stride for number in range(1, _LATER_REFRESHES + 1)]


@dataclass
class Account:
    """By fault, the operator's edits and the messages about findings; and what else happened."""

    edits: Counter[str] = field(default_factory=Counter)
    messages: Counter[str] = field(default_factory=Counter)
    other_messages: list[str] = field(default_factory=list)
    published: int = 0
    older_than_stated: int = 0
    most_days_unused: int = 0


def feeds(data: Path) -> dict[str, Feed]:
    prices = pd.read_parquet(data / "prices/sp500-2012-2016.parquet")
    basket = re.findall(r"[^\s,]+", (data / "prices/baskets.txt").read_text().splitlines()[0])
    prices = prices[prices["ticker"].isin(basket)].assign(date=lambda rows: pd.to_datetime(rows["date"]))
    prices = prices[["date", "ticker", "open", "close"]].astype({"ticker": str})
    taxis = pd.concat(
        pd.read_parquet(data / f"pickups/yellow-2019-h{half}-hourly.parquet") for half in (1, 2)
    )
    danube = pd.read_parquet(data / "series/danube/series.parquet").melt("time", var_name="node")
    return {
        "prices": Feed("top-firms", prices, pd.Timestamp("2014-06-07"), 365),
        "taxis": Feed(
            "tlc-monthly",
            taxis.reset_index(drop=True).astype({"pickups": int}),
            pd.Timestamp("2019-05-06"),
            120,
        ),
        "danube": Feed("series", danube.astype({"value": float}), pd.Timestamp("2003-03-03"), 1460),
    }


def replay(feed: Feed, folder: Path) -> Account:
    account, file, config = Account(), folder / "feed.parquet", folder / "feed.toml"
    with _webhook() as (url, titles):
        settings = tomllib.loads(render(TEMPLATES[feed.template]))
        settings = {key: value for key, value in settings.items() if key not in ("download", "start", "end")}
        settings |= {"paths": [file.name], "out": "data", "last_days": feed.last_days, "notify": [url]}
        config.write_text(tomli_w.dumps(settings | {"execution": {"direct": True}}))
        has_failed = False
        for until in feed.refreshes():
            rows = feed.delivered(until)
            rows.to_parquet(file, index=False)
            os.utime(file, (0, until.timestamp()))  # It has settled.
            begun = [fault for fault, week in FAULTS.items() if feed.start + week * _WEEK < until]
            fault = begun[-1] if begun else "none"
            run: graphtide.Run | None
            try:
                run = graphtide.run(config)
            except graphtide.GateError as error:
                print(f"  {until.date()}: {error}", file=sys.stderr)
                run, has_failed = _answer(config, error) if has_failed else None, not has_failed
                account.edits[fault] += run is not None
            while titles:
                title = titles.pop()
                if "gate" in title or "finding" in title:
                    account.messages[fault] += 1
                else:
                    account.other_messages.append(f"{until.date()}: {title}")
            if run:
                _audit(account, run, folder / "data", rows.iloc[:, 0].max().normalize())
    return account


def _answer(config: Path, error: Exception) -> graphtide.Run:
    """Paste the message's line under [gates], in place of any earlier one, and run again."""
    line = next(line for line in str(error).splitlines() if line.startswith("accept = "))
    text = re.sub(r"(?m)^accept = .*\n", "", config.read_text())
    config.write_text(text.replace("[gates]\n", f"[gates]\n{line}\n"))
    return graphtide.run(config)


def _audit(account: Account, run: graphtide.Run, out: Path, newest: pd.Timestamp) -> None:
    """Compare the day that the manifest and the tables state with the newest sample behind the graph."""
    used = pd.Timestamp(pd.read_parquet(out / "latest/windows.parquet")["sample"].astype(str).max()[:10])
    stated = (run.manifest["data"]["last"], pd.read_parquet(out / "tables/runs")["period_end"].max())
    account.published += 1
    account.older_than_stated += any(used < pd.Timestamp(day) for day in stated)
    account.most_days_unused = max(account.most_days_unused, (newest - used).days)


@contextlib.contextmanager
def _webhook() -> Iterator[tuple[str, list[str]]]:
    """An Apprise URL on this machine, and the titles of the messages that it receives."""
    titles: list[str] = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            titles.append(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["title"])
            self.send_response(200)
            self.end_headers()

        def log_message(self, *_: object) -> None:
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"json://127.0.0.1:{server.server_port}/", titles
        finally:
            server.shutdown()


def main(data: Path, names: list[str]) -> None:
    columns = [*FAULTS, "published", "older than stated", "most days unused", "other messages"]
    print(f"| edits, messages | {' | '.join(columns)} |\n|---|{'---|' * len(columns)}")
    for name, feed in feeds(data).items():
        if name in names or not names:
            with tempfile.TemporaryDirectory() as folder:
                account = replay(feed, Path(folder))
            print(*account.other_messages, sep="\n", file=sys.stderr)
            cells = [f"{account.edits[fault]}, {account.messages[fault]}" for fault in FAULTS]
            figures = account.published, account.older_than_stated, account.most_days_unused
            print(
                "|",
                " | ".join([name, *cells, *map(str, (*figures, len(account.other_messages)))]),
                "|",
                flush=True,
            )


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
