"""Time and memory of a whole `graphtide series` run, as the number of steps grows.

    python -m benchmarks.series_scale [--nodes 500] [--steps 25000 100000] [--long]

The targets are 8 GB for 500 nodes by 100,000 steps, and a time per step that does not grow with the steps.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

_STEPS_A_DAY = 288
_MOST_GIGABYTES = 8


def simulate(nodes: int, steps: int) -> pd.DataFrame:
    """Five-minute readings along a chain, with a daily cycle, 1% of them lost, and one outage."""
    generator = np.random.default_rng(0)
    columns, level = {}, np.zeros(steps)
    for node in range(nodes):
        level = 0.6 * level + 0.8 * lfilter([0.6], [1, -0.8], generator.standard_normal(steps))
        readings = 20 + level + 3 * np.sin(2 * np.pi * (np.arange(steps) / _STEPS_A_DAY + generator.random()))
        columns[f"n{node:04}"] = np.where(generator.random(steps) < 0.01, np.nan, readings).astype(np.float32)
    frame = pd.DataFrame(columns, pd.date_range("2024-01-01", periods=steps, freq="5min", name="time"))
    return frame.drop(frame.index[steps // 2 : steps // 2 + 12])


def measure(nodes: int, steps: int, *, long: bool) -> dict[str, float]:
    """Run the command with its defaults in a process of its own, whose peak memory the system reports."""
    with tempfile.TemporaryDirectory() as folder:
        path, out = Path(folder, "series.parquet"), Path(folder, "out")
        frame = simulate(nodes, steps).reset_index()
        (frame.melt("time", var_name="node") if long else frame).to_parquet(path, index=False)
        del frame
        command = [sys.executable, "-m", "graphtide", "series", str(path), "--direct", "--out", str(out)]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"The run on {steps:,} steps failed.")
        (run,) = (out / "runs").iterdir()
        heaviest = pd.read_parquet(run / "edges.parquet").nlargest(nodes - 1, "weight")
        stages: Counter[str] = Counter()
        for stage in json.loads((run / "manifest.json").read_text())["stages"]:
            stages[stage["name"]] += round(stage["seconds"])
    print("  seconds by stage:", dict(stages))
    source, target = (heaviest[end].str[1:].astype(int) for end in ("source", "target"))
    return {
        "seconds": usage.ru_utime + usage.ru_stime,
        "gigabytes": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9,
        "found": float((target - source == 1).sum() / (nodes - 1)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--nodes", type=int, default=500)
    parser.add_argument("--steps", type=int, nargs="+", default=[25_000, 100_000])
    parser.add_argument("--long", action="store_true", help="a row for each reading")
    arguments = parser.parse_args()
    per_step = {}
    for steps in arguments.steps:
        result = measure(arguments.nodes, steps, long=arguments.long)
        per_step[steps] = result["seconds"] / steps
        print(
            f"{arguments.nodes} nodes, {steps:,} steps: {result['seconds']:.0f} s of processor time, "
            f"{result['gigabytes']:.2f} GB ({result['gigabytes'] / _MOST_GIGABYTES:.2f} of the target), "
            f"{result['found']:.0%} of the chain found",
            flush=True,
        )
    ratio = per_step[max(per_step)] / per_step[min(per_step)]
    print(f"Time per step at the largest size over that at the smallest: {ratio:.2f} (target: at most 1).")


if __name__ == "__main__":
    main()
