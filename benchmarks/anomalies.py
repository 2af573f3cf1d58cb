"""How often the scan finds faults planted in real feeds, how soon, and at what cost.

    python -m benchmarks.anomalies DATA [faults|others|plant|refreshes|cost]...

DATA is the folder of real data.
"""

from __future__ import annotations

import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import graphtide
from benchmarks.anomalies_data import Record, main_records, other_records, plant_records, sp500_returns
from graphtide.flows import analysis
from graphtide.tasks.scan import scan
from gsp_core.anomalies.blocks import block_means, median
from gsp_core.anomalies.changes import Contrast, best_stretches
from gsp_core.anomalies.scan import default_threshold, find_anomalies
from gsp_core.linalg import Array

# The scan's constants were chosen on other seeds.
_SEED, _DRAWS, _OTHER_DRAWS, _REPLAYS = 1, 30, 15, 4
_ONSET = 0.85
# The plant's faults begin at this row, and an onset may be dated a little early.
_PLANT_ONSET, _PLANT_SLACK = 1120, 40
_EXPLAINED = 0.9

# Takes T x N deviations, and gives the first anomalous row of each anomalous column.
Detector = Callable[[Array], dict[int, int]]


def graphtide_scan(values: Array) -> dict[int, int]:
    return {one.node: one.start for one in find_anomalies(values, default_threshold(values.shape[1]))}


def each_node_alone(values: Array) -> dict[int, int]:
    """The scan's own test for a change, on the mean and the spread of each standardised column."""
    scores = (values - values.mean(axis=0)) / values.std(axis=0)
    edges = np.linspace(0, len(values), 49).astype(np.intp)
    means = block_means(scores, edges)
    spreads = np.log(np.maximum(block_means(scores**2, edges) - means**2, 1e-4)) / 2
    found: dict[int, int] = {}
    for blocks, wander in ((spreads, 0.2), (means, 0.08)):

        def scores_of(change: Contrast, wander: float = wander) -> Array:
            scores = np.abs(change.during - change.before) / np.sqrt(change.variance + wander**2)
            # A holiday raises every column's score, so the median column's is the unit if it is above 1.
            return scores / np.fmax(median(scores), 1)

        best, starts, _ = best_stretches(blocks, range(12, 47), scores_of)
        found |= {
            int(node): int(edges[starts[node]]) for node in np.flatnonzero(best >= default_threshold(1))
        }
    return found


def principal_components(values: Array) -> dict[int, int]:
    """The same test on what the leading components of the first two thirds leave."""
    reference = values[: 2 * len(values) // 3]
    scores = (values - reference.mean(axis=0)) / reference.std(axis=0)
    variances, axes = np.linalg.eigh(np.corrcoef(reference.T))
    minor = axes[:, variances.cumsum() <= (1 - _EXPLAINED) * variances.sum()]
    return each_node_alone(scores @ minor @ minor.T)


_DETECTORS: dict[str, Detector] = {
    "graphtide": graphtide_scan,
    "each node alone": each_node_alone,
    "principal components": principal_components,
}


def planted_faults(
    records: Mapping[str, Record], detectors: Mapping[str, Detector], draws: int
) -> pd.DataFrame:
    """The share of windows with an anomaly on a faulty node, or on any node if none is faulty.

    A bystander is a healthy node that is reported with the fault, and not in the untouched window.
    """
    generator, rows = np.random.default_rng(_SEED), []
    for name, record in records.items():
        onset = int(_ONSET * record.window)
        for _ in range(draws):
            table = record.excerpt(record.window, generator)
            untouched: dict[str, dict[int, int]] = {}
            for fault in record.faults:
                changed, faulty = record.planted(table, fault, onset, generator)
                values = record.delivered(changed).deviations()
                for method, detect in detectors.items():
                    found = detect(values)
                    errors = [abs(found[node] - onset) / record.window for node in faulty if node in found]
                    row = {"method": method, "feed": name, fault: float(bool(errors if faulty else found))}
                    if faulty:
                        row["bystanders"] = float(bool(found.keys() - {*faulty, *untouched[method]}))
                        row["onset error"] = min(errors) if errors and fault != "drift" else np.nan
                    else:
                        untouched[method] = found
                    rows.append(row)
    groups = pd.DataFrame(rows).groupby(["method", "feed"], sort=False)
    table = groups.mean().assign(**{"onset error": groups["onset error"].median()})
    means = table.groupby("method", sort=False).mean().assign(feed="mean").set_index("feed", append=True)
    return pd.concat([table, means]).round(3)


def plant(data: Path) -> pd.DataFrame:
    records, rows = [feed.deviations() for feed in plant_records(data)], {}
    for method, detect in _DETECTORS.items():
        starts = [detect(values).values() for values in records]
        missed = [
            at + 1 for at, own in enumerate(starts) if max(own, default=0) < _PLANT_ONSET - _PLANT_SLACK
        ]
        rows[method] = {"found": len(records) - len(missed), "missed": missed}
    return pd.DataFrame(rows).T


def refreshes(records: Mapping[str, Record]) -> pd.DataFrame:
    """Move the window over a fault, until it lies at 30% of the window or the record ends.

    `delay` counts the refreshes up to the first report, and `kept` is the share of later ones that repeat
    it. `onset range` is the distance between the earliest and the latest reported onset, over the window.
    """
    generator, rows = np.random.default_rng(_SEED), []
    for name, record in records.items():
        count = min(int(0.7 * record.window), len(record.table) - record.window) // record.refresh
        for fault in record.faults[1:3]:
            for _ in range(_REPLAYS):
                table = record.excerpt(record.window + count * record.refresh, generator)
                changed, faulty = record.planted(table, fault, record.window, generator)
                reports = dict(_replay(record, changed, faulty, count))
                starts = [start for start in reports.values() if start is not None]
                delay = min((at for at, start in reports.items() if start is not None), default=np.nan)
                rows.append(
                    {
                        "feed": name,
                        "fault": fault,
                        "reported": float(bool(starts)),
                        "delay": delay,
                        "kept": len(starts) / sum(at >= delay for at in reports) if starts else np.nan,
                        "onset range": np.ptp(starts) / record.window if starts else np.nan,
                    }
                )
    summary = {"reported": "mean", "delay": "median", "kept": "mean", "onset range": "median"}
    return pd.DataFrame(rows).groupby(["feed", "fault"], sort=False).agg(summary).round(3)


def _replay(
    record: Record, table: pd.DataFrame, faulty: list[int], count: int
) -> Iterator[tuple[int, int | None]]:
    """Each refresh, with the onset that it reports. Once one has, only a tenth of the way is sampled."""
    refresh, is_reported = 1, False
    while refresh <= count:
        first = refresh * record.refresh
        found = graphtide_scan(record.delivered(table.iloc[first : first + record.window]).deviations())
        start = next((first + found[node] for node in faulty if node in found), None)
        yield refresh, start
        is_reported |= start is not None
        refresh += max(count // 10, 1) if is_reported or refresh > count // 3 else 1


def cost(data: Path) -> pd.DataFrame:
    """The scan's share of the processor time of a whole run with default settings."""
    generator = np.random.default_rng(_SEED)
    days = pd.bdate_range("2020-01-01", periods=504)
    returns = generator.normal(size=(504, 2000)) + generator.normal(size=(504, 40)).repeat(50, axis=1)
    returns[430:, [0, 1999]] = returns[430:, [1999, 0]]
    prices = {
        "S&P 500": sp500_returns(data)[-504:],
        "2,000 simulated tickers": pd.DataFrame(returns / 100, days),
    }
    runs: dict[str, tuple[dict[str, object], pd.DataFrame | None]] = {
        "yellow taxis": (
            {"source": "pickups", "paths": [str(data / "pickups/yellow-2019-h1-hourly.parquet")]},
            None,
        ),
        "Danube": (
            {"source": "series", "paths": [str(data / "series/danube/series.parquet")], "last_days": 1460},
            None,
        ),
    }
    for name, table in prices.items():
        closes = (
            (100 * np.exp(table.cumsum()))
            .rename(columns="T{}".format)
            .rename_axis(index="date", columns="ticker")
        )
        runs[name] = {"source": "stocks"}, closes.stack().rename("close").reset_index()
    return pd.DataFrame({name: _timed(*run) for name, run in runs.items()}).T.round(3)


def _timed(settings: dict[str, object], table: pd.DataFrame | None) -> dict[str, float]:
    seconds = []

    def timed_scan(*arguments: object) -> object:
        began = time.process_time()
        output = scan(*arguments)  # type: ignore[arg-type]
        seconds.append(time.process_time() - began)
        return output

    with tempfile.TemporaryDirectory() as out, mock.patch.object(analysis, "scan", timed_scan):
        began = time.process_time()
        run = graphtide.run(settings | {"out": out, "execution": {"direct": True}}, data=table)
        total = time.process_time() - began
        return {
            "run": total,
            "scan": seconds[0],
            "share": seconds[0] / total,
            "anomalies": len(run.anomalies),
        }


def main(data: Path, chosen: list[str]) -> None:
    sections: dict[str, Callable[[], pd.DataFrame]] = {
        "faults": lambda: planted_faults(main_records(data), _DETECTORS, _DRAWS),
        "others": lambda: planted_faults(other_records(data), {"graphtide": graphtide_scan}, _OTHER_DRAWS),
        "plant": lambda: plant(data),
        "refreshes": lambda: refreshes(main_records(data)),
        "cost": lambda: cost(data),
    }
    for name in chosen or sections:
        print(f"{name}\n{sections[name]().to_string()}\n", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
