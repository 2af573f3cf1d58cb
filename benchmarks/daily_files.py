"""What a feed of one small file a day costs, against the same rows in one file. The prices are simulated.

python -m benchmarks.daily_files [cold] [refresh] [many] [s3]
"""

from __future__ import annotations

import collections
import logging
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import httpx
import pandas as pd

from benchmarks.operations import graphtide, running_server
from graphtide.flows.studies.simulate.stocks import simulate_stocks

_REPEATS = 3
# A file's checksum is remembered only once the file has been at rest for a moment.
_REST_SECONDS = 2.5


class Feed:
    """The same rows as a file for each day in `daily`, and as one file in `whole`."""

    def __init__(self, folder: Path, days: int, tickers: int = 62) -> None:
        paths = simulate_stocks(folder / "raw", months=days // 20 + 1, nodes=tickers).paths
        rows = pd.concat(pd.read_csv(path).assign(Ticker=path.stem) for path in paths).dropna()
        self._days = [day for _, day in rows.drop_duplicates(["Date", "Ticker"]).groupby("Date")]
        self.folder, self.daily, self.whole, self.days = folder, folder / "daily", folder / "whole", 0
        self.daily.mkdir()
        self.whole.mkdir()
        self.add(days)

    def add(self, days: int) -> None:
        for day in self._days[self.days : self.days + days]:
            day.to_csv(self.daily / f"{day['Date'].iloc[0]}.csv", index=False)
        self.days += days
        pd.concat(self._days[: self.days]).to_csv(self.whole / "prices.csv", index=False)
        time.sleep(_REST_SECONDS)

    def seconds(self, *flags: str, out: str, **environment: str) -> tuple[float, float]:
        """The time of a run on the daily files, and on the one file."""
        daily, whole = (
            graphtide("stocks", path, "--out", f"{path}-{out}", *flags, **environment)
            for path in (self.daily, self.whole)
        )
        return daily, whole


def _compare(what: str, pairs: list[tuple[float, float]]) -> float:
    daily, whole = (statistics.median(times) for times in zip(*pairs, strict=True))
    print(f"{what}: {daily:.1f} s, against {whole:.1f} s as one file: {daily / whole:.2f} times")
    return daily / whole


def cold(folder: Path) -> bool:
    feed = Feed(folder, 1258)
    times = [feed.seconds("--direct", out=str(repeat)) for repeat in range(_REPEATS)]
    print(f"the output folder holds {sum(path.is_file() for path in folder.glob('daily-0/**/*'))} files")
    return _compare("1,258 files, cold", times) <= 2


def refresh(folder: Path) -> bool:
    feed, times = Feed(folder, 1257), []
    feed.seconds("--direct", out="out")
    with running_server() as url:
        for _ in range(_REPEATS):
            feed.add(1)
            times.append(feed.seconds(out="out", PREFECT_API_URL=url))
        tasks = httpx.post(f"{url}/task_runs/filter", json={}, trust_env=False).json()
    most = max(collections.Counter(task["flow_run_id"] for task in tasks).values())
    print(f"a refresh makes at most {most} task runs")
    return _compare("one more day under Prefect", times) <= 1.2 and most <= 30


def many(folder: Path) -> bool:
    feed = Feed(folder, 12_000)
    _compare("12,000 files, cold", [feed.seconds("--direct", out="out")])
    feed.add(1)
    _compare("12,000 files, one more day", [feed.seconds("--direct", out="out")])
    return True


def s3(folder: Path) -> bool:
    """Count the requests that a stand-in for S3 logs, with the input and the output both in it."""
    import s3fs
    from moto.server import ThreadedMotoServer

    requests: list[logging.LogRecord] = []
    logging.getLogger("werkzeug").addFilter(lambda record: requests.append(record) or False)  # type: ignore[func-returns-value]
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    try:
        os.environ.update(AWS_ACCESS_KEY_ID="test", AWS_SECRET_ACCESS_KEY="test")
        os.environ.update(AWS_ENDPOINT_URL="http://{}:{}".format(*server.get_host_and_port()))
        store, feed = s3fs.S3FileSystem(), Feed(folder, 1257)
        store.mkdir("feed")
        for what in ("cold", "one more day"):
            for path in (feed.daily, feed.whole):
                files = sorted(path.iterdir())
                for file in files if what == "cold" else files[-1:]:
                    store.pipe(f"feed/{path.name}/{file.name}", file.read_bytes())
                requests.clear()
                graphtide(
                    "stocks", f"s3://feed/{path.name}", "--out", f"s3://feed/out-{path.name}", "--direct"
                )
                print(f"S3, {what}, {len(files):,} input files: {len(requests):,} requests")
            feed.add(1)
    finally:
        server.stop()
    return True


def main() -> None:
    parts: dict[str, Callable[[Path], bool]] = {part.__name__: part for part in (cold, refresh, many, s3)}
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("PREFECT_API_URL", None)
        os.environ.update(PREFECT_HOME=f"{folder}/prefect", XDG_CACHE_HOME=f"{folder}/cache")
        met = [parts[name](Path(folder, name)) for name in sys.argv[1:] or parts]
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
