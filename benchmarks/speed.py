"""Whole commands against a user's own script, a trivial Prefect flow and an earlier release.

    python -m benchmarks.speed [ROW ...] [--data DIR] [--release DIR] [--repeats N]

ROW is one of top43, rolling, prefect, sp500, uber, los_loop and scale; by default all. DIR (or
GRAPHTIDE_TEST_DATA) holds the public data sets. The release is a checkout of 17b4e33 with its own .venv;
without it, the ratios to it are left out. Exits with 1 if a target is missed.
"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

_SCRIPT = """
import pathlib, sys
import community, networkx as nx, numpy as np, pandas as pd
from sklearn.covariance import GraphicalLassoCV
files = sorted(pathlib.Path(sys.argv[1]).glob("*.csv"))
closes = pd.DataFrame({file.stem: pd.read_csv(file, index_col="Date")["Adj Close"] for file in files})
returns = np.log(closes.sort_index().dropna(axis=1)).diff().dropna()
precision = GraphicalLassoCV().fit((returns - returns.mean()) / returns.std()).precision_
partial = -precision / np.sqrt(np.outer(precision.diagonal(), precision.diagonal()))
print(community.best_partition(nx.from_numpy_array(partial.clip(min=0)), random_state=0))
"""
_TRIVIAL_FLOW = """
from prefect import flow, task
flow(lambda: task(lambda: None, name="nothing")(), name="trivial")()
"""
# A file's checksum is remembered only once the file has been at rest for this long.
_SETTLED_SECONDS = 2.1
_FIVE_YEARS = 1_260


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    gigabytes: float


@dataclass(frozen=True)
class Result:
    """A figure, and the most that it may be if it has a target."""

    name: str
    value: float
    most: float | None = None

    @property
    def is_missed(self) -> bool:
        return self.most is not None and self.value > self.most


class Bench:
    """Runs commands in a temporary folder, each in a process of its own."""

    def __init__(self, folder: Path, options: argparse.Namespace) -> None:
        self.folder, self.options = folder, options
        self.top43 = options.data / "prices/top43"

    def python(self, *arguments: object, release: bool = False) -> Cost:
        # An installed package has its bytecode, and Prefect starts on a database of the benchmark's own.
        unset = {"PYTHONDONTWRITEBYTECODE", "PREFECT_API_URL", *(["PYTHONPATH"] if release else [])}
        environment = {name: value for name, value in os.environ.items() if name not in unset} | {
            "PREFECT_HOME": str(self.folder / "prefect"),
            "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
            "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "600",
        }
        python = self.options.release.resolve() / ".venv/bin/python" if release else sys.executable
        command = [str(python), *map(str, arguments)]
        with tempfile.TemporaryFile("w+") as log:
            started = time.perf_counter()
            with subprocess.Popen(command, stdout=log, stderr=log, env=environment, cwd=self.folder) as child:
                _, status, usage = os.wait4(child.pid, 0)
            seconds = time.perf_counter() - started
            if status:
                log.seek(0)
                sys.exit(f"{' '.join(command)} failed:\n{log.read()[-2000:]}")
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Cost(seconds, usage.ru_utime + usage.ru_stime, peak / 1e9)

    def graphtide(self, *arguments: object, out: str | None = None, release: bool = False) -> Cost:
        """Without `out`, the run is cold: its output folder, and so its cache, is new."""
        with tempfile.TemporaryDirectory(dir=self.folder) as fresh:
            program = (
                [self.options.release.resolve() / ".venv/bin/graphtide"] if release else ["-m", "graphtide"]
            )
            return self.python(*program, *arguments, "--out", out or fresh, release=release)

    def best(self, commands: dict[str, Callable[[], Cost]], repeats: int | None = None) -> list[Cost]:
        """Each command's quickest run. They take turns, so that a busy spell hits them all."""
        rounds = [
            [command() for command in commands.values()] for _ in range(repeats or self.options.repeats)
        ]
        costs = [min(runs, key=lambda cost: cost.seconds) for runs in zip(*rounds, strict=True)]
        for name, cost in zip(commands, costs, strict=True):
            figures = f"{cost.seconds:7.2f} s{cost.cpu_seconds:8.2f} s CPU{cost.gigabytes:6.2f} GB"
            print(f"  {name:36}{figures}", flush=True)
        return costs


def top43(bench: Bench) -> Iterator[Result]:
    command = "stocks", bench.top43
    bench.graphtide(*command, "--direct", out="top43")
    script, cold, direct, default = bench.best(
        {
            "the script": lambda: bench.python("-c", _SCRIPT, bench.top43),
            "cold, --direct": lambda: bench.graphtide(*command, "--direct"),
            "unchanged, --direct": lambda: bench.graphtide(
                *command, "--skip-unchanged", "--direct", out="top43"
            ),
            "unchanged": lambda: bench.graphtide(*command, "--skip-unchanged", out="top43"),
        }
    )
    yield Result("cold / the script", cold.seconds / script.seconds, 1.3)
    yield Result("unchanged, --direct / the script", direct.seconds / script.seconds, 0.4)
    yield Result("unchanged / the script", default.seconds / script.seconds, 0.4)


def rolling(bench: Bench) -> Iterator[Result]:
    """Five years of top43, and then its last day in a file of its own."""
    prices = bench.folder / "rolling"
    prices.mkdir()
    last_day = []
    for file in sorted(bench.top43.glob("*.csv")):
        header, *rows, last = file.read_text().splitlines()
        (prices / file.name).write_text("\n".join([header, *rows, ""]))
        last_day.append(f"{file.stem},{last}\n")
    time.sleep(_SETTLED_SECONDS)
    command = "stocks", prices, "--last-days", 1826, "--direct"

    def one_more_day() -> Cost:
        out, delivery = tempfile.mkdtemp(dir=bench.folder), prices / "last_day.csv"
        delivery.unlink(missing_ok=True)
        bench.graphtide(*command, out=out)
        delivery.write_text("".join([f"Ticker,{header}\n", *last_day]))
        time.sleep(_SETTLED_SECONDS)
        return bench.graphtide(*command, out=out)

    refresh, cold = bench.best({"one more day": one_more_day, "cold": lambda: bench.graphtide(*command)})
    yield Result("one more day / cold", refresh.seconds / cold.seconds, 0.5)


def prefect(bench: Bench) -> Iterator[Result]:
    """Both flows start a temporary server, on a database that an earlier start has built."""
    bench.python("-c", _TRIVIAL_FLOW)
    trivial, direct, ours = bench.best(
        {
            "a trivial flow": lambda: bench.python("-c", _TRIVIAL_FLOW),
            "cold, --direct": lambda: bench.graphtide("stocks", bench.top43, "--direct"),
            "cold, under Prefect": lambda: bench.graphtide("stocks", bench.top43),
        }
    )
    allowed = trivial.seconds + direct.seconds + 1
    yield Result("under Prefect / (trivial flow + direct + 1 s)", ours.seconds / allowed, 1)


def sp500(bench: Bench) -> Iterator[Result]:
    return _against_release(bench, 1, "stocks", bench.options.data / "prices/sp500-2012-2016.parquet")


def uber(bench: Bench) -> Iterator[Result]:
    return _against_release(bench, 1, "pickups", bench.options.data / "pickups/uber-2014")


def los_loop(bench: Bench) -> Iterator[Result]:
    return _against_release(bench, 0.6, "series", bench.options.data / "series/los-loop/series.parquet")


def scale(bench: Bench) -> Iterator[Result]:
    """Simulated prices, run once. The release takes minutes on 2,000 tickers, so it is optional."""

    def run(tickers: int, days: int, release: bool = False) -> Cost:
        path = bench.folder / f"market-{tickers}-{days}.parquet"
        # A child inherits this process's peak memory as its own, so the data are made elsewhere.
        with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
            pool.submit(simulate_market, path, tickers, days).result()
        return bench.graphtide("stocks", path, "--direct", release=release)

    base, long, wide = bench.best(
        {
            "500 tickers, 5 years": lambda: run(500, _FIVE_YEARS),
            "500 tickers, 50 years": lambda: run(500, 10 * _FIVE_YEARS),
            "2,000 tickers, 5 years": lambda: run(2000, _FIVE_YEARS),
        },
        repeats=1,
    )
    for name, cost in (("ten times the days", long), ("four times the nodes", wide)):
        yield Result(f"time at {name} / time", cost.seconds / base.seconds)
        yield Result(f"memory at {name} / memory", cost.gigabytes / base.gigabytes)
    yield Result("GB for 2,000 tickers", wide.gigabytes, 3)
    if bench.options.release and bench.options.release_at_scale:
        (before,) = bench.best({"the release on 2,000": lambda: run(2000, _FIVE_YEARS, True)}, repeats=1)
        yield Result("2,000 tickers / the release", wide.seconds / before.seconds, 0.6)


def simulate_market(path: Path, tickers: int, days: int) -> None:
    """A long table of prices whose returns share a market, one of 11 sectors and one of 66 industries."""
    import numpy as np
    import pandas as pd

    generator = np.random.default_rng(0)
    industry = generator.integers(66, size=tickers)

    def returns(size: float) -> np.ndarray:
        total = generator.standard_t(5, (days, tickers))
        for group, loading in ((0 * industry, 0.8), (industry // 6, 0.5), (industry, 0.4)):
            total += loading * generator.standard_normal((days, 66))[:, group]
        return size * total

    gaps, sessions = returns(0.004), returns(0.008)
    closes = 50 * np.exp(np.cumsum(gaps + sessions, axis=0))
    names = [f"T{ticker:04}" for ticker in range(tickers)]
    index = pd.MultiIndex.from_product([pd.bdate_range(end="2024-12-31", periods=days), names])
    prices = pd.DataFrame({"open": (closes / np.exp(sessions)).ravel(), "close": closes.ravel()}, index)
    prices.reset_index(names=["date", "ticker"]).to_parquet(path)


def _against_release(bench: Bench, most: float, source: str, path: Path) -> Iterator[Result]:
    commands = {"cold, --direct": lambda: bench.graphtide(source, path, "--direct")}
    if bench.options.release:
        commands["the release"] = lambda: bench.graphtide(source, path, "--direct", release=True)
    ours, *others = bench.best(commands)
    for before in others:
        yield Result("cold / the release", ours.seconds / before.seconds, most)


def main() -> None:
    rows = {row.__name__: row for row in (top43, rolling, prefect, sp500, uber, los_loop, scale)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("rows", nargs="*", metavar="ROW")
    parser.add_argument("--data", type=Path, default=os.environ.get("GRAPHTIDE_TEST_DATA"))
    parser.add_argument("--release", type=Path)
    parser.add_argument("--release-at-scale", action="store_true", help="also run it on 2,000 tickers")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    if unknown := set(options.rows) - set(rows):
        parser.error(f"there is no row {min(unknown)}; choose from {', '.join(rows)}")
    if options.data is None:
        parser.error("give --data, or set GRAPHTIDE_TEST_DATA")
    options.data = options.data.resolve()
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        for name in options.rows or rows:
            print(name, flush=True)
            for result in rows[name](Bench(Path(folder), options)):
                verdict = "MISSED" if result.is_missed else "met"
                target = "" if result.most is None else f" (at most {result.most:g}: {verdict})"
                print(f"  {result.name}: {result.value:.2f}{target}", flush=True)
                missed |= result.is_missed
    sys.exit(missed)


if __name__ == "__main__":
    main()
