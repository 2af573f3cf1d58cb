"""How often seeded damage is found, and how often complete data gets a finding.

python -m benchmarks.findings [DATA]

DATA is the folder of real data; without it, only simulated tables are used.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.damage import DAMAGES, OPTIONS, SOURCES, Delivery, describes, monthly, simulate
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import COUNTS, PRICES
from graphtide.tasks.common.settings import Period
from graphtide.tasks.findings.review import review
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.sources import Source, step
from graphtide.tasks.sources.options import PickupOptions

# The rules were set on seeds below this.
_SEED, _CLEAN_TABLES, _NODES = 100, 25, 12
# Source, path, and the days of a rolling window and between two of them.
_REAL: list[tuple[Source, str, int, int]] = [
    ("pickups", "pickups/uber-2014", 45, 3),
    ("pickups", "pickups/yellow-2019-h1-hourly.parquet", 60, 5),
    ("pickups", "pickups/yellow-2019-h2-hourly.parquet", 60, 5),
    ("pickups", "pickups/uber-2015-manhattan-6h.parquet", 60, 5),
    ("stocks", "prices/top43", 365, 90),
    ("series", "series/danube/series.parquet", 730, 365),
]


def assemble(source: Source, path: Path, period: Period) -> Product:
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    pieces = [(file.name, step(source, "ingest")(file, file.name, ReadOptions())) for file in files]
    options = [PickupOptions()] if source == "pickups" else OPTIONS.get(source, [])
    return step(source, "assemble")(pieces, period, *options)


def _windows_with_findings(source: Source, assembled: Product, days: int, every: int) -> Iterator[bool]:
    """Windows hold the nodes that assembling kept, so a firm's listing is no finding here."""
    data = step(source, "observe")(assembled)
    columns = data.used[1] if data.used else np.ones(len(data.nodes), dtype=bool)
    length = pd.Timedelta(days=days)
    for start in pd.date_range(data.samples[0].normalize(), data.samples[-1] - length, freq=f"{every}D"):
        rows = (data.samples >= start) & (data.samples < start + length)
        part = replace(
            data,
            values=data.values[rows][:, columns],
            opens=None if data.opens is None else data.opens[rows][:, columns],
            samples=data.samples[rows],
            nodes=np.array(data.nodes)[columns].tolist(),
            used=None,
            rebuild=lambda *_: {},
        )
        findings = review({}, part).facts["findings"]
        for finding in findings:
            print(f"  in the window from {start.date()}: {finding['message']}", file=sys.stderr)
        yield bool(findings)


def _real_deliveries(assembled: dict[str, Product]) -> dict[str, Delivery]:
    counts = assembled["pickups/yellow-2019-h2-hourly.parquet"].frame(COUNTS)
    prices = assembled["prices/top43"].frame(PRICES).rename(columns={"date": "time"})
    prices = prices[prices["time"].between("2015-07-01", "2015-12-31")]
    counts, prices = (rows[rows["node"].isin(rows["node"].unique()[:_NODES])] for rows in (counts, prices))
    return {
        "yellow 2019 H2": Delivery("pickups", monthly(counts)),
        "top 43": Delivery("stocks", monthly(prices)),
    }


def _found(delivery: Delivery, damage: str) -> str:
    found = 0
    for position in range(len(delivery.files)):
        month, changed = delivery.damage(damage, position, _SEED)
        findings = delivery.check(changed).facts["findings"]
        if any(describes(finding, damage, month) for finding in findings):
            found += 1
        else:
            kinds = [finding["kind"] for finding in findings]
            print(f"  {delivery.source}, {damage}, {month}: found {kinds or 'nothing'}", file=sys.stderr)
    return f"{found} of {len(delivery.files)}"


def main(data: Path | None) -> None:
    deliveries: dict[str, Delivery] = {
        source: Delivery(source, monthly(simulate(source, _SEED, months=6))) for source in SOURCES
    }
    print("| complete data | with a finding |\n|---|---|")
    for source in SOURCES:
        tables = (simulate(source, _SEED + seed, months=3 + seed % 10) for seed in range(_CLEAN_TABLES))
        alarms = [bool(Delivery(source, {"all.csv": rows}).check({}).facts["findings"]) for rows in tables]
        print(f"| simulated {source} | {sum(alarms)} of {len(alarms)} |")
    if data:
        assembled = {path: assemble(source, data / path, Period()) for source, path, *_ in _REAL}
        for source, path, days, every in _REAL:
            alarms = list(_windows_with_findings(source, assembled[path], days, every))
            print(f"| {path}, windows of {days} days | {sum(alarms)} of {len(alarms)} |")
        deliveries |= _real_deliveries(assembled)
    print(f"\n| damage | {' | '.join(deliveries)} |\n|---|{'---|' * len(deliveries)}")
    for damage in DAMAGES:
        print(f"| {damage} | {' | '.join(_found(delivery, damage) for delivery in deliveries.values())} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
