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
from gsp_core.linalg import Array, upper_triangle, without_diagonal
from gsp_core.prepare.series import CycleSearch, clean_series

# PCMCI's work grows so fast with the nodes that larger sets take it hours.
_MOST_FOR_PCMCI = 40
# The sets whose signals show their network well. The others are harder, or their links less certain.
_CLEAR = ["danube", "hangzhou-metro", "los-loop", "molene-weather", "netsim-15"]
_MEAN_OF_CLEAR, _MEAN_OF_OTHERS, _TIMES_AS_FAST = 0.705, 0.36, 10
# Years of the Danube, each starting two weeks after the last, in a stretch of a year from every decade.
_YEAR, _MOVE, _MOVES, _DECADE, _STEADY = 365, 14, 26, 3650, 0.97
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
    row["negative edges"] = (run.edges["sign"] < 0).sum()
    row["arrows"], row["arrows right"] = truth.arrows(run.edges)
    for name, method in methods.items():
        started = time.process_time()
        shift = method()
        row[f"seconds, {name}"] = time.process_time() - started
        row[name] = np.nan if shift is None else score_matrix(nodes, shift, truth).precision
    return row


def _steadiness(folder: Path) -> Array:
    """The correlation of each Danube year's weights with those of the year that starts two weeks before."""
    table = pd.read_parquet(folder / "series.parquet").set_index("time")
    days, search, correlations = np.arange(_YEAR), CycleSearch([7]), []
    for first in range(0, len(table) - _YEAR - _MOVE * _MOVES, _DECADE):
        weights = []
        for start in range(first, first + _MOVE * _MOVES + 1, _MOVE):
            cleaned = clean_series(table.to_numpy()[start : start + _YEAR], days, days.astype(float), search)
            weights.append(upper_triangle(gsp_core.learn_graph(cleaned.scores, links="direct").shift))
        correlations.append(np.diagonal(np.corrcoef(weights), 1))
    return np.concatenate(correlations)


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
        steadiness = _steadiness(arguments.data / "series" / "danube")
    means = {
        "mean of the clear": table[_CLEAR].mean(axis=1),
        "mean of the others": table.drop(columns=_CLEAR).mean(axis=1),
        "mean": table.mean(axis=1),
    }
    print(table.assign(**means).T.round(3).to_string())
    print(
        f"\nCorrelation of {len(steadiness)} Danube years with those two weeks before: "
        f"least {steadiness.min():.3f}, median {np.median(steadiness):.3f}"
    )
    print(f"\nShare of simulated pairs with no lag that get an arrow, by steps\n{false_arrows.to_string()}\n")
    river = table["danube"]
    targets = {
        "precision on the clear sets": means["mean of the clear"]["series"] >= _MEAN_OF_CLEAR,
        "precision on the others": means["mean of the others"]["series"] >= _MEAN_OF_OTHERS,
        "above the lasso": all(mean["series"] > mean["graphical lasso"] for mean in means.values()),
        "steady from one refresh to the next": steadiness.min() >= _STEADY,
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
