"""Ingest against pandas and a bare DuckDB query, on simulated trips in the layout of Uber's 2015 file.

    python -m benchmarks.ingest [--rows N] [--scale N] [--repeats N] [--folder DIR]

Each measurement runs in a process of its own, after its imports. Exits with 1 if a target is missed.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import duckdb
import pandas as pd

from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.sources.pickups.ingest import ingest

_HALF_YEAR_SECONDS = 181 * 86_400
# Each reader returns the number of trips and of pairs of hour and zone, which must agree.
Reader = Callable[[Path], tuple[int, int]]


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    megabytes: float
    result: tuple[int, int]


def _quiet_duckdb() -> duckdb.DuckDBPyConnection:
    return duckdb.connect().execute("SET enable_progress_bar = false")


def generate(path: Path, rows: int) -> None:
    """Half a year of trips. Like the real file, it runs through the months once for each base."""
    _quiet_duckdb().execute(
        f"""COPY (
            SELECT 'B0' || (2512 + i * 8 // {rows}) AS Dispatching_base_num,
                TIMESTAMP '2015-01-01'
                    + to_seconds(i * 8 % {rows} * {_HALF_YEAR_SECONDS} // {rows}) AS Pickup_date,
                CASE WHEN i % 6 > 0 THEN 'B02764' END AS Affiliated_base_num,
                1 + floor(263 * pow(hash(i) % 10000 / 10000, 2))::INTEGER AS locationID
            FROM range({rows}) AS trips(i)
        ) TO $path (FORMAT csv)""",
        {"path": str(path)},
    )


def with_graphtide(path: Path) -> tuple[int, int]:
    tallies = ingest(path, path.name, ReadOptions()).tables["tallies"]
    return int(tallies["pickups"].to_numpy().sum()), tallies.num_rows


def with_duckdb(path: Path) -> tuple[int, int]:
    query = (
        "SELECT date_trunc('hour', Pickup_date), locationID, count(*) AS trips FROM read_csv(?) GROUP BY ALL"
    )
    counts = _quiet_duckdb().execute(query, [str(path)]).df()
    return int(counts.trips.sum()), len(counts)


def with_pandas(path: Path) -> tuple[int, int]:
    trips = pd.read_csv(
        path, usecols=["Pickup_date", "locationID"], parse_dates=["Pickup_date"], date_format="ISO8601"
    )
    counts = trips.groupby([trips.Pickup_date.dt.floor("h"), "locationID"]).size()
    return int(counts.sum()), len(counts)


def _measure(reader: Reader, path: Path) -> Cost:
    start, cpu_start = time.perf_counter(), time.process_time()
    result = reader(path)
    seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - cpu_start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(seconds, cpu_seconds, peak / 1e6, result)


def _in_own_process(function: Callable, *arguments: object) -> Cost:
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def compare(readers: dict[str, Reader], rows: int, repeats: int, folder: str | None) -> dict[str, Cost]:
    """Each reader's best times and highest memory. They take turns, so that a busy spell hits them all."""
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        path = Path(scratch) / "trips.csv"
        _in_own_process(generate, path, rows)
        print(f"{rows:,} rows, {path.stat().st_size / 1e6:,.0f} MB", flush=True)
        rounds = [
            [_in_own_process(_measure, reader, path) for reader in readers.values()] for _ in range(repeats)
        ]
    results = {cost.result for costs in rounds for cost in costs}
    if len(results) > 1 or results.pop()[0] != rows:
        sys.exit("The readers' counts are wrong, or differ.")
    best = {}
    for name, costs in zip(readers, zip(*rounds, strict=True), strict=True):
        best[name] = cost = Cost(
            min(cost.seconds for cost in costs),
            min(cost.cpu_seconds for cost in costs),
            max(cost.megabytes for cost in costs),
            costs[0].result,
        )
        print(
            f"  {name:10}{cost.seconds:7.2f} s{cost.cpu_seconds:7.2f} s CPU{cost.megabytes:7.0f} MB",
            flush=True,
        )
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rows", type=int, default=14_300_000)
    parser.add_argument(
        "--scale", type=int, default=10, help="how many times larger the second file is; 1 skips it"
    )
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--folder", help="where to write the files, which take 5 GB and are removed")
    options = parser.parse_args()

    readers: dict[str, Reader] = {"graphtide": with_graphtide, "duckdb": with_duckdb, "pandas": with_pandas}
    costs = compare(readers, options.rows, options.repeats, options.folder)
    ours = costs["graphtide"]
    checks = [
        ("time / pandas", ours.seconds / costs["pandas"].seconds, 1.0),
        ("time / bare DuckDB", ours.seconds / costs["duckdb"].seconds, 1.3),
        ("peak memory, MB", ours.megabytes, 600),
    ]
    if options.scale > 1:
        rows = options.rows * options.scale
        large = compare({"graphtide": with_graphtide}, rows, options.repeats, options.folder)["graphtide"]
        checks += [
            (f"time at {options.scale} times the rows / time", large.seconds / ours.seconds, options.scale),
            (f"memory at {options.scale} times the rows / memory", large.megabytes / ours.megabytes, 1.25),
        ]
    for name, value, most in checks:
        print(f"{name}: {value:.2f} (at most {most}: {'met' if value <= most else 'MISSED'})")
    sys.exit(any(value > most for _, value, most in checks))


if __name__ == "__main__":
    main()
