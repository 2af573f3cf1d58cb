"""Simulated controls for the real-data benchmark: planted graphs must be found.

python -m benchmarks.real_data_controls [--draws N] [--first SEED]
"""

import argparse
from collections.abc import Sequence

import networkx as nx
import numpy as np
import pandas as pd
from scipy.linalg import expm
from threadpoolctl import threadpool_limits

from benchmarks.stages import Stages
from graphtide.tasks.common.arrays import shift_of
from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import COUNTS, PRICES, SIGNALS
from graphtide.tasks.sources import Source
from graphtide.tasks.sources.pickups.records import PickupData
from graphtide.tasks.sources.stocks.records import StockData
from gsp_core import synthetic
from gsp_core.linalg import Array, matrix_power

FILTERS = ("mild", "random", "heat")
PAIRINGS = ("paired", "paired, noisy", "unpaired")


def _long(index: pd.Index, **wide: Array) -> pd.DataFrame:
    nodes = [f"n{node:03d}" for node in range(next(iter(wide.values())).shape[1])]
    rows = pd.MultiIndex.from_product([index, nodes], names=[index.name, "node"])
    return pd.DataFrame({name: values.ravel() for name, values in wide.items()}, rows).reset_index()


def prices(gaps: Array, sessions: Array, start: str = "2012-01-02") -> Product:
    """Assembled prices with these overnight and open-to-close log returns."""
    closes = 100 * np.exp(np.cumsum(gaps + sessions, axis=0))
    days = pd.bdate_range(start, periods=len(gaps), name="date")
    return Product.of({PRICES: _long(days, open=closes / np.exp(sessions), close=closes)}, StockData())


def counts(values: Array, bin_hours: int = 1) -> Product:
    """Assembled counts, from a Monday's midnight."""
    times = pd.date_range("2019-01-07", periods=len(values), freq=f"{bin_hours}h", name="time")
    return Product.of({COUNTS: _long(times, pickups=values)}, PickupData(bin_hours=bin_hours))


def signals(processes: Sequence[tuple[Array, Array]]) -> Product:
    tables = [
        _long(pd.RangeIndex(len(x), name="sample").astype(str), input=x, output=y).assign(process=f"p{index}")
        for index, (x, y) in enumerate(processes)
    ]
    return Product.of({SIGNALS: pd.concat(tables)}, DataRecord())


def noise(source: Source, nodes: int, days: int, factor: float, generator: np.random.Generator) -> Product:
    """Independent heavy-tailed or Poisson noise, and one common factor with uneven loadings."""
    loadings = factor * generator.uniform(0.1, 1.5, nodes)

    def shocks() -> Array:
        return generator.standard_t(4, (days, nodes)) + loadings * generator.standard_t(4, (days, 1))

    if source == "stocks":
        volatility = 0.01 * generator.lognormal(sigma=0.4, size=nodes)
        return prices(volatility * shocks() / 2, volatility * shocks())
    if source == "signals":
        common = loadings * generator.standard_normal((2, 1, days, 1))
        return signals([(x, y) for x, y in common + generator.standard_normal((2, 2, days, nodes))])
    hours = np.arange(24 * days)[:, None]
    rhythm = (1 + 0.8 * np.sin(2 * np.pi * (hours - generator.uniform(0, 4, nodes)) / 24)) * (
        1 + 0.4 * (hours // 24 % 7 > 4)
    )
    demand = np.exp(0.15 * loadings * generator.standard_normal((len(hours), 1)))
    return counts(generator.poisson(generator.lognormal(2, 1.3, nodes) * rhythm * demand).astype(float))


def planted(
    graph: Array, kind: str, pairing: str, inputs: Array, samples: int, generator: np.random.Generator
) -> Product:
    """Signals from one of FILTERS on `graph`, in one of PAIRINGS, for each of the input covariances."""
    if kind == "heat":
        filter = expm(-0.25 * synthetic.laplacian(graph))
    else:
        filter = synthetic.polynomial_filter(
            graph, [1, 0.2, 0.02] if kind == "mild" else generator.uniform(0.1, 1, 3)
        )
    processes = []
    for covariance in inputs:
        x, other = generator.standard_normal((2, samples, len(graph))) @ matrix_power(covariance, 0.5)
        y = (other if pairing == "unpaired" else x) @ filter
        if pairing == "paired, noisy":
            y += 0.5 * y.std() * generator.standard_normal(y.shape)
        processes.append((x, y))
    return signals(processes)


def _recovery_of_planted(seeds: range) -> None:
    rows = []
    for seed in seeds:
        generator = np.random.default_rng(seed)
        graph = synthetic.erdos_renyi(20, 0.2, seed=generator)
        if seed % 4 == 0:
            graph = nx.to_numpy_array(nx.grid_2d_graph(4, 5))
        inputs = synthetic.input_covariances(20, 1 + seed % 3, seed=generator)
        for kind in FILTERS:
            for pairing in PAIRINGS:
                for samples in (200, 2000):
                    run = Stages("signals", planted(graph, kind, pairing, inputs, samples, generator))
                    rows.append((kind, pairing, samples, synthetic.f_measure(shift_of(run.graph)[1], graph)))
    table = pd.DataFrame(rows, columns=["filter", "samples are", "samples", "F"])
    print(table.pivot_table("F", "filter", ["samples are", "samples"]).round(2).to_string())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--draws", type=int, default=9, help="of graphs")
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    arguments = parser.parse_args()
    with threadpool_limits(1):
        _recovery_of_planted(range(arguments.first, arguments.first + arguments.draws))


if __name__ == "__main__":
    main()
