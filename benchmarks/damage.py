"""Simulated tables of every source, seeded damage to one of their months, and the findings that follow.

A table has a row for each `time` and `node`. It is delivered as one CSV file a month.
"""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from pandas.tseries.holiday import USFederalHolidayCalendar

from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.settings import Period, Settings
from graphtide.tasks.findings.review import review
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.sources import Source, step
from graphtide.tasks.sources.pickups.options import PickupOptions
from graphtide.tasks.sources.stocks.options import StockOptions

Files = dict[str, pd.DataFrame]
SOURCES: tuple[Source, ...] = ("pickups", "stocks", "signals", "series")
OPTIONS: dict[str, list[Settings]] = {"pickups": [PickupOptions(zones="all")], "stocks": [StockOptions()]}
_HEADERS = {
    "pickups": {"node": "zone"},
    "stocks": {"time": "date", "node": "ticker"},
    "signals": {"time": "sample"},
}


def simulate(source: Source, seed: int, months: int = 5, nodes: int = 10) -> pd.DataFrame:
    """Complete data from January 2021 whose nodes share weather, and are otherwise unrelated.

    Pickups and series have weekends, growth, a storm of two days and a slow holiday week. Stocks have
    holidays and a closure of two days.
    """
    rng = np.random.default_rng([seed, SOURCES.index(source)])
    days = pd.date_range("2021-01-01", pd.Timestamp("2021-01-01") + pd.DateOffset(months=months, days=-1))
    storm, holiday = rng.integers(7, len(days) - 14, size=2)
    if source == "stocks":
        closed = USFederalHolidayCalendar().holidays(days[0], days[-1]).union(days[storm : storm + 2])
        times = days[days.day_of_week < 5].difference(closed)
        gaps, sessions = (
            size * (rng.standard_t(5, (len(times), nodes)) + rng.standard_t(5, (len(times), 1)))
            for size in (0.004, 0.008)
        )
        closes = 50 * np.exp((gaps + sessions).cumsum(axis=0))
        columns = {"open": closes / np.exp(sessions), "close": closes}
    elif source == "signals":
        times, inputs = days, rng.normal(size=(len(days), nodes))
        columns = {"input": inputs, "output": inputs + 0.5 * rng.normal(size=inputs.shape)}
    else:
        level = np.exp(rng.uniform(0, 0.006) * np.arange(len(days)) + rng.normal(0, 0.05, len(days)))
        level[days.day_of_week >= 5] *= rng.uniform(0.4, 1.2)
        level[storm : storm + 2] *= 0.2
        level[holiday : holiday + 7] *= 0.65
        times = pd.date_range(days[0], periods=12 * len(days), freq="2h")
        rates = np.outer(level, 1 - 0.5 * np.cos(np.arange(12) * np.pi / 6)).reshape(-1, 1)
        rates = rates * rng.uniform(20, 80, nodes)
        if source == "pickups":
            columns = {"pickups": rng.poisson(rates)}
        else:
            columns = {"value": rates * rng.lognormal(0, 0.15, rates.shape)}
    names = [f"N{chr(65 + node // 26)}{chr(65 + node % 26)}" for node in range(nodes)]
    keys = {"time": times.repeat(nodes), "node": names * len(times)}
    return pd.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})


def monthly(table: pd.DataFrame) -> Files:
    return {f"{month}.csv": rows for month, rows in table.groupby(table["time"].dt.to_period("M"))}


@dataclass(frozen=True)
class Damage:
    """`apply` takes the files, the name of the month's file and a generator, and returns what changes."""

    kinds: tuple[str, ...]
    """The kinds of finding that describe it."""
    apply: Callable[[Files, str, np.random.Generator], Files]


def _scaled(rows: pd.DataFrame, share: float, rng: np.random.Generator) -> pd.DataFrame:
    """Fewer pickups, smaller values or, of prices and signals, fewer rows."""
    if "pickups" in rows:
        return rows.assign(pickups=rng.binomial(rows["pickups"].astype(int), share))
    return (
        rows.assign(value=share * rows["value"]) if "value" in rows else rows[rng.random(len(rows)) < share]
    )


def _some_days(rows: pd.DataFrame, days: int, rng: np.random.Generator) -> pd.Series:
    first = rng.integers(5, 27 - days)
    return rows["time"].dt.day.between(first, first + days - 1)


def _step(files: Files, name: str, rng: np.random.Generator) -> Files:
    return {name: _scaled(files[name], rng.uniform(0.3, 0.5), rng)}


def _collapse(files: Files, name: str, rng: np.random.Generator) -> Files:
    rows = files[name]
    hit = _some_days(rows, 14 if "close" in rows else 7, rng)
    return {name: pd.concat([rows[~hit], _scaled(rows[hit], 0.1, rng)]).sort_index()}


def _missing_days(files: Files, name: str, rng: np.random.Generator) -> Files:
    rows = files[name]
    return {name: rows[~_some_days(rows, 7 if "close" in rows else int(rng.integers(1, 8)), rng)]}


def _silence(files: Files, name: str, rng: np.random.Generator, *, is_after: bool) -> Files:
    node, day = rng.choice(files[name]["node"].unique()), pd.Timestamp(f"{name[:7]}-{rng.integers(13, 19)}")
    kept = {
        file: rows[(rows["node"] != node) | ((rows["time"] >= day) != is_after)]
        for file, rows in files.items()
    }
    return {file: rows for file, rows in kept.items() if len(rows) < len(files[file])}


def _cut(files: Files, name: str, rng: np.random.Generator, *, order: str) -> Files:
    rows = files[name].sort_values(order, kind="stable")
    return {name: rows[: int(len(rows) * rng.uniform(0.2, 0.7))]}


def _file_twice(files: Files, name: str, rng: np.random.Generator) -> Files:
    return {f"again-{name}": files[name]}


def _rows_twice(files: Files, name: str, rng: np.random.Generator) -> Files:
    return {name: pd.concat([files[name], files[name][_some_days(files[name], 5, rng)]])}


_BREAK, _SILENT = ("step", "collapse"), ("node_stops", "node_starts", "node_gap")
DAMAGES = {
    "step": Damage(_BREAK, _step),
    "collapse": Damage((*_BREAK, "missing_days", "node_gap"), _collapse),
    "missing days": Damage(("missing_days",), _missing_days),
    "node stops": Damage(("node_stops",), lambda *arguments: _silence(*arguments, is_after=True)),
    "node starts": Damage(("node_starts",), lambda *arguments: _silence(*arguments, is_after=False)),
    "cut, rows by time": Damage(
        ("cut_short", "missing_days"), lambda *arguments: _cut(*arguments, order="time")
    ),
    "cut, rows by node": Damage(_SILENT, lambda *arguments: _cut(*arguments, order="node")),
    "file twice": Damage(("delivered_twice",), _file_twice),
    "rows twice": Damage(("delivered_twice",), _rows_twice),
}


def write(source: Source, path: Path, rows: pd.DataFrame) -> Path:
    times = (
        rows["time"]
        .to_numpy()
        .astype("datetime64[D]" if source in ("stocks", "signals") else "datetime64[s]")
    )
    rows = rows.assign(process="all") if source == "signals" else rows
    table = pa.Table.from_pandas(rows, preserve_index=False).set_column(0, "time", [times])
    path.parent.mkdir(parents=True, exist_ok=True)
    names = [_HEADERS.get(source, {}).get(name, name) for name in table.column_names]
    pyarrow.csv.write_csv(table.rename_columns(names), path)
    return path


def check(source: Source, assembled: Product[DataRecord]) -> Product:
    return review(assembled.record, step(source, "observe")(assembled))


@dataclass
class Delivery:
    """A source's clean files, which are read once, and the check of them with some replaced or added."""

    source: Source
    files: Files
    _pieces: dict[str, Product] = field(default_factory=dict)

    def assemble(self, changed: Files) -> Product:
        self._pieces = self._pieces or self._ingest(self.files)
        pieces = sorted((self._pieces | self._ingest(changed)).items())
        return step(self.source, "assemble")(pieces, Period(), *OPTIONS.get(self.source, []))

    def check(self, changed: Files) -> Product:
        return check(self.source, self.assemble(changed))

    def damage(self, damage: str, month: int, seed: int) -> tuple[str, Files]:
        """The month as YYYY-MM, and the files that the damage changes."""
        name, rng = sorted(self.files)[month], np.random.default_rng([seed, month])
        return name[:7], DAMAGES[damage].apply(self.files, name, rng)

    def _ingest(self, files: Files) -> dict[str, Product]:
        ingest = step(self.source, "ingest")
        with tempfile.TemporaryDirectory() as folder:
            paths = {name: write(self.source, Path(folder) / name, rows) for name, rows in files.items()}
            return {name: ingest(path, name, ReadOptions()) for name, path in paths.items()}


def describes(finding: dict[str, Any], damage: str, month: str) -> bool:
    """Whether a finding is of the damage's kind, and begins or ends in its month."""
    is_dated_right = month in (finding["start"][:7], finding["end"][:7])
    return finding["kind"] in DAMAGES[damage].kinds and is_dated_right
