"""What a refresh, a second worker and Prefect cost, on simulated data.

python -m benchmarks.operations [refresh] [backfill] [overhead]
"""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from graphtide.flows.runtime.progress import Progress
from graphtide.flows.runtime.server import prefect_api
from graphtide.flows.studies.simulate.pickups import simulate_pickups
from graphtide.flows.studies.simulate.stocks import simulate_stocks
from graphtide.tasks.io.store.reader import load_run

_REPEATS = 3


def graphtide(*arguments: object, **environment: str) -> float:
    """The wall time of one whole command."""
    started = time.perf_counter()
    command = [sys.executable, "-m", "graphtide", *map(str, arguments)]
    subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)
    return time.perf_counter() - started


@contextmanager
def running_server() -> Iterator[str]:
    with prefect_api(Progress(), lasting_port=0) as address:
        yield f"{address}/api"


def refresh(folder: Path) -> bool:
    seconds = []
    for months in (12, 13):
        planted = simulate_pickups(folder / "raw", months=months, rate=50.0)
        time.sleep(3)  # A file's checksum is remembered only once the file has been at rest for a moment.
        whole = graphtide("pickups", *planted.paths, "--out", folder / "out", "--direct", "--workers", 1)
        stages = load_run(folder / "out").manifest["stages"]
        seconds.append(sum(stage["seconds"] for stage in stages if stage["name"] == "ingest"))
        print(f"{months} months, {planted.rows:,} rows: ingest {seconds[-1]:.2f} s, whole run {whole:.1f} s")
    ratio = seconds[1] / seconds[0]
    print(f"adding a month takes {ratio:.2f} of the cold ingest time (target: at most 0.20)")
    return ratio <= 0.2


def backfill(folder: Path) -> bool:
    simulate_stocks(folder / "raw", months=36, nodes=48)
    (config := folder / "backfill.toml").write_text('source = "stocks"\npaths = "raw"')
    with running_server() as url:
        one, two = (
            graphtide(
                "backfill", config, "--out", folder / str(workers), "--dask", "local", "--workers", workers,
                PREFECT_API_URL=url,
            )
            for workers in (1, 2)
        )  # fmt: skip
    windows = len(list(folder.glob("2/backfills/latest/runs/*")))
    print(f"{windows} windows of 48 tickers: {one:.0f} s on one Dask worker, {two:.0f} s on two")
    print(f"two workers are {one / two:.2f} times as fast (target: at least 1.5)")
    return one / two >= 1.5


def overhead(folder: Path) -> bool:
    simulate_stocks(folder / "raw")

    def median(*flags: str, **environment: str) -> float:
        return statistics.median(
            graphtide("stocks", folder / "raw", "--out", tempfile.mkdtemp(dir=folder), *flags, **environment)
            for _ in range(_REPEATS)
        )

    direct = median("--direct")
    first = graphtide("stocks", folder / "raw", "--out", folder / "first")
    times = {"temporary server, first start": first, "temporary server, later": median()}
    with running_server() as url:
        times["running server"] = median(PREFECT_API_URL=url)
    print(f"--direct on 30 tickers: {direct:.1f} s")
    for name, seconds in times.items():
        print(f"{name}: {seconds:.1f} s, {seconds - direct:+.1f} s, {seconds / direct:.1f} times")
    return True


def main() -> None:
    parts: dict[str, Callable[[Path], bool]] = {part.__name__: part for part in (overhead, refresh, backfill)}
    met = []
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("PREFECT_API_URL", None)
        os.environ["PREFECT_HOME"] = f"{folder}/prefect"
        for name in sys.argv[1:] or parts:
            met.append(parts[name](Path(folder, name)))
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
