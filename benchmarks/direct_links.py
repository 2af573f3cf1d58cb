"""Direct links and leads on series with a known network, beside graphical lasso and PCMCI.

    uv run --group benchmarks python -m benchmarks.direct_links [DATA] [--without-pcmci]

DATA is the folder of public data sets, by default $GRAPHTIDE_TEST_DATA. Exits with 1 if a target is missed.
"""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

import graphtide
import gsp_core
from graphtide.flows.studies.scoring.compare import score_matrix
from graphtide.flows.studies.scoring.truth import precision, read_links
from graphtide.tasks.common.windows_file import read_windows
from gsp_core.evaluate.baselines import correlation_graph, lasso_graph
from gsp_core.evaluate.leads import find_leads
from gsp_core.linalg import Array, without_diagonal

# PCMCI's work grows so fast with the nodes that larger sets take it hours.
_MOST_FOR_PCMCI = 40
_MEAN, _TIMES_AS_FAST = 0.71, 10
_ARROWS, _RIGHT, _FALSE_ARROWS = 15, 0.9, 0.05


def _pcmci(values: Array) -> Array:
    """One lag, partial correlation and the default level. A pair weighs as its largest statistic."""
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.pcmci import PCMCI

    found = PCMCI(DataFrame(np.array(values)), ParCorr()).run_pcmci(tau_max=1)
    strongest = found["val_matrix"].max(axis=2).clip(min=0)
    return without_diagonal(np.maximum(strongest, strongest.T))


def _measure(folder: Path, with_pcmci: bool) -> dict[str, float]:
    """Every method gets the run's own cleaned signals."""
    with tempfile.TemporaryDirectory() as out:
        started = time.process_time()
        execution = {"direct": True, "workers": 1}
        run = graphtide.run(
            {"source": "series", "paths": str(folder / "series.parquet"), "out": out, "execution": execution}
        )
        whole_run = time.process_time() - started
        with Path(run.location, "windows.parquet").open("rb") as stream:
            nodes, processes = read_windows(stream)
    truth = read_links(folder / "links.csv", set(nodes))
    (values,) = (process.outputs for process in processes.values())
    methods: dict[str, Callable[[], Array | None]] = {
        "learn_graph": lambda: gsp_core.learn_graph(values, links="direct").shift,
        "similar": lambda: gsp_core.learn_graph(values).shift,
        "correlation": lambda: correlation_graph(np.cov(values.T)),
        "graphical lasso": lambda: lasso_graph(np.cov(values.T)),
    }
    if with_pcmci and len(nodes) <= _MOST_FOR_PCMCI:
        methods["PCMCI"] = lambda: _pcmci(values)
    row = {"series": precision(run.edges, truth), "seconds, whole run": whole_run}
    row["arrows"], row["arrows right"] = truth.arrows(run.edges)
    for name, method in methods.items():
        started = time.process_time()
        shift = method()
        row[f"seconds, {name}"] = time.process_time() - started
        row[name] = np.nan if shift is None else score_matrix(nodes, shift, truth).precision
    return row


def _without_lags(steps: int, generator: np.random.Generator) -> Iterator[tuple[str, Array]]:
    """200 pairs that share their shocks, with noise and persistence of their own."""

    def smoothed(values: Array, memories: Array) -> Array:
        pairs = zip(values.T, memories, strict=True)
        return np.column_stack([lfilter([np.sqrt(1 - a**2)], [1, -a], one) for one, a in pairs])

    shocks, noise = generator.normal(size=(2, steps, 400))
    shocks[:, 200:] = 0.7 * shocks[:, :200] + 0.7 * shocks[:, 200:]
    noise *= generator.uniform(0, 1.2, 400)
    own, other = generator.uniform(0, 0.95, (2, 400))
    yield "signal's persistence differs", smoothed(shocks, own) + noise
    yield "noise's persistence differs", smoothed(shocks, np.full(400, 0.8)) + smoothed(noise, other)
    yield "both differ", smoothed(shocks, own) + smoothed(noise, other)


def _false_arrows() -> pd.DataFrame:
    pairs, generator = np.arange(200), np.random.default_rng(2027)
    return pd.DataFrame(
        {
            steps: {
                name: np.mean(find_leads(values, pairs, pairs + 200).direction != 0)
                for name, values in _without_lags(steps, generator)
            }
            for steps in (500, 2_000, 20_000)
        }
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", nargs="?", type=Path, default=os.environ.get("GRAPHTIDE_TEST_DATA"))
    parser.add_argument("--without-pcmci", action="store_true")
    arguments = parser.parse_args()
    if arguments.data is None or not (arguments.data / "series").is_dir():
        parser.error("name the folder of data sets, which holds series/")
    folders = sorted(file.parent for file in arguments.data.glob("series/*/links.csv"))
    with threadpool_limits(1):
        table = pd.DataFrame(
            {folder.name: _measure(folder, not arguments.without_pcmci) for folder in folders}
        )
        false_arrows = _false_arrows()
    print(table.assign(mean=table.mean(axis=1)).round(3).to_string())
    print(f"\nShare of simulated pairs with no lag that get an arrow, by steps\n{false_arrows.to_string()}\n")
    river = table["danube"]
    targets = {
        "mean precision": table.loc["series"].mean() >= _MEAN,
        "no set below the lasso": not (table.loc["series"] < table.loc["graphical lasso"]).any(),
        "arrows on the river": river["arrows"] >= _ARROWS
        and river["arrows right"] >= _RIGHT * river["arrows"],
        "few arrows without lags": false_arrows.to_numpy().max() <= _FALSE_ARROWS,
    }
    if not arguments.without_pcmci:
        targets["speed"] = river["seconds, PCMCI"] >= _TIMES_AS_FAST * river["seconds, learn_graph"]
    for name, met in targets.items():
        print(f"{name}: {'met' if met else 'missed'}")
    return 0 if all(targets.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
