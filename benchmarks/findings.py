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

from benchmarks.damage import DAMAGES, OPTIONS, SOURCES, Delivery, describes, monthly, simulate
from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import COUNTS, PRICES
from graphtide.tasks.common.settings import Period
from graphtide.tasks.findings.audit import Audit
from graphtide.tasks.findings.review import detect
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.sources import Source, step
from graphtide.tasks.sources.pickups.options import PickupOptions

# The rules were set on seeds below this.
_SEED, _CLEAN_TABLES, _NODES = 100, 25, 12
_PICKUPS = (
    "uber-2014",
    "yellow-2019-h1-hourly.parquet",
    "yellow-2019-h2-hourly.parquet",
    "uber-2015-manhattan-6h.parquet",
)
# Source, path, and the lengths of its windows in days. Other series get windows of half their length.
_REAL: list[tuple[Source, str, tuple[int, ...]]] = [
    *(("pickups", f"pickups/{name}", (45, 60)) for name in _PICKUPS),
    ("stocks", "prices/top43", (180, 365)),
    ("stocks", "prices/sp500-2012-2016.parquet", (180, 365)),
    ("series", "series/danube/series.parquet", (180, 365, 730)),
]
_MOST_WINDOWS = 100


def assemble(source: Source, path: Path, period: Period) -> Product:
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    pieces = [(file.name, step(source, "ingest")(file, file.name, ReadOptions())) for file in files]
    options = [PickupOptions()] if source == "pickups" else OPTIONS.get(source, [])
    return step(source, "assemble")(pieces, period, *options)


def _windows_with_findings(
    source: Source, assembled: Product[DataRecord], days: int | None
) -> Iterator[bool]:
    """Windows start on evenly spaced days. They hold the tickers that are listed throughout."""
    data = step(source, "observe")(assembled)
    audit = Audit.of(data, DataRecord())
    labels = audit.days.astype(int)
    days = days or (labels[-1] - labels[0] + 2) // 2
    starts = np.linspace(labels[0], labels[-1] - days + 1, _MOST_WINDOWS).round()
    for start in np.unique(starts):
        rows = (labels[audit.day_of] >= start) & (labels[audit.day_of] < start + days)
        part = replace(
            data,
            values=data.values[rows],
            opens=None if data.opens is None else data.opens[rows],
            steps=None if data.steps is None else data.steps[rows],
            samples=data.samples[rows],
        )
        if source == "stocks":
            part = part.of_nodes(~np.isnan(part.values[[0, -1]]).any(axis=0))
        findings = detect(Audit.of(part, DataRecord()))
        for finding in findings:
            print(f"  in the window from {part.samples[0]}: {finding.message}", file=sys.stderr)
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
        findings = delivery.check(changed).record.findings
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
        alarms = [bool(Delivery(source, {"all.csv": rows}).check({}).record.findings) for rows in tables]
        print(f"| simulated {source} | {sum(alarms)} of {len(alarms)} |")
    if data:
        feeds = {path: (source, lengths) for source, path, lengths in _REAL}
        for file in sorted(data.glob("series/*/series.parquet")):
            feeds.setdefault(str(file.relative_to(data)), ("series", ()))
        assembled = {path: assemble(source, data / path, Period()) for path, (source, _) in feeds.items()}
        for path, (source, lengths) in feeds.items():
            for days in lengths or [None]:
                alarms = list(_windows_with_findings(source, assembled[path], days))
                size = f"{days} days" if days else "half its length"
                print(f"| {path}, windows of {size} | {sum(alarms)} of {len(alarms)} |", flush=True)
        deliveries |= _real_deliveries(assembled)
    print(f"\n| damage | {' | '.join(deliveries)} |\n|---|{'---|' * len(deliveries)}")
    for damage in DAMAGES:
        print(f"| {damage} | {' | '.join(_found(delivery, damage) for delivery in deliveries.values())} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
