"""Is the verdict steady, does noise get `none`, and do q-values keep their promise?

python -m benchmarks.verdict noise [--draws N] [--first SEED] [--sources SOURCE...]
python -m benchmarks.verdict planted [--draws N] [--first SEED] [--sources SOURCE...]
python -m benchmarks.verdict steady DATA [--draws N] [--prices FOLDER]
python -m benchmarks.verdict backfill DATA
python -m benchmarks.verdict firm DATA
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components, shortest_path
from threadpoolctl import threadpool_limits

from benchmarks import verdict_data
from benchmarks.real_data_controls import FILTERS, PAIRINGS, planted
from benchmarks.real_data_sets import main_cases, with_defaults
from benchmarks.verdict_data import DRIFTS, SOURCES, World
from graphtide.flows.studies.scoring.truth import read_links
from graphtide.tasks.common.arrays import processes_of
from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.records import WindowRecord
from graphtide.tasks.common.settings import Period
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.sources import Source, step
from graphtide.tasks.sources.window_settings import WindowSettings
from gsp_core import synthetic
from gsp_core.evaluate.q_values import FIRM_Q_VALUE
from gsp_core.evaluate.splits import Mask
from gsp_core.evaluate.trust import Trust
from gsp_core.evaluate.verdict import Verdict, judge
from gsp_core.linalg import Array
from gsp_core.methods import choice
from gsp_core.methods.checking import trust_in
from gsp_core.methods.options import Options
from gsp_core.methods.routes import signed_adjacency
from gsp_core.prepare.moments import Moments, Process

_NODES = (5, 5, 8, 10, 10, 15, 20, 20, 30, 30, 60, 60, 120, 300)
# Choosing a model for signals takes a joint fit, which needs minutes on larger graphs.
_FEW_NODES = (5, 6, 8)
STEPS = {"pickups": (168, 336, 720, 2160, 4320)} | dict.fromkeys(
    ("stocks", "signals", "series"), (30, 120, 500, 2500)
)


@dataclass(frozen=True, eq=False)
class Learned:
    """The signed graph of some windows, with the filter in closed form where resamples use that too."""

    processes: list[Process]
    estimator: choice.Estimator
    shift: Array

    @classmethod
    def of(cls, windows: Product[WindowRecord], options: Options = Options()) -> Self:  # noqa: B008
        named, profile = processes_of(windows)[1], windows.record.profile
        model = choice.choose_model(list(named.values()), options, profile)
        moments = Moments.of(list(model.prepare(named).values()))
        route, found = choice.choose_route(
            model.estimate(moments, 0).filter, moments, model, options, profile
        )
        return cls(list(named.values()), choice.Estimator(model, route, 0), signed_adjacency(found))

    def judged(self, seed: int = 0) -> tuple[Verdict, Trust]:
        """`seed` is that of the null draws, which the pipeline fixes at 0."""
        trust = trust_in(self.shift, self.estimator, self.processes, seed)
        return judge(trust.evidence), trust


def on_noise(source: Source, seed: int) -> dict[str, Any]:
    generator = np.random.default_rng(seed)
    drift = DRIFTS[seed % len(DRIFTS)]
    nodes, steps = (
        int(generator.choice(_FEW_NODES if source == "signals" else _NODES)),
        int(generator.choice(STEPS[source])),
    )
    windows = World(np.eye(nodes), float(generator.integers(3)), drift).windows(source, steps, generator)
    verdict, _ = Learned.of(windows).judged()
    found = {
        "runs": 1,
        "above none": verdict.verdict != "none",
        "with a passing edge": verdict.passing_edges > 0,
    }
    return {"source": source, "drift": drift, **found}


def on_planted(source: Source, seed: int) -> Iterator[dict[str, Any]]:
    generator = np.random.default_rng(seed)
    if source == "signals":
        links = synthetic.erdos_renyi(8, 0.3, seed=generator)
        inputs = synthetic.input_covariances(8, 2, seed=generator)
        assembled = planted(links, FILTERS[seed // 3 % 3], PAIRINGS[seed % 3], inputs, 2000, generator)
        yield {"data": "signals, y = Hx", **_errors(Learned.of(_windows(source, assembled)), links)}
        return
    nodes, size = ((24, 4), (40, 5), (80, 10))[seed % 3]
    shapes = {"groups": verdict_data.groups(nodes, size, 0.4), "rings": verdict_data.rings(nodes, size, 0.3)}
    for shape, (links, filter) in shapes.items():
        world = World(filter, generator.integers(3) / 2)
        windows = world.windows(source, 2160 if source == "pickups" else 1000, generator)
        yield {"data": f"{source}, {shape}", **_errors(Learned.of(windows), links)}


def _errors(learned: Learned, links: Array) -> dict[str, float]:
    verdict, trust = learned.judged()
    edges, passes = learned.shift != 0, trust.q_values <= FIRM_Q_VALUE
    component = connected_components(links)[1]
    unrelated = np.not_equal.outer(component, component)

    def share(part: Mask, whole: Mask) -> float:
        return float((part & whole).sum() / max(whole.sum(), 1))

    return {
        "unrelated, of all edges": share(unrelated, edges),
        "unrelated, of passing": share(unrelated, passes),
        "not planted, of passing": share(links == 0, passes),
        "planted in the graph": share(edges, links > 0),
        "planted that pass": share(passes, links > 0),
        "none": verdict.verdict == "none",
    }


def _windows(source: Source, assembled: Product[DataRecord]) -> Product:
    return step(source, "window")(assembled, WindowSettings(), "auto")


def _steady(data: Path, prices: Path | None, draws: int) -> None:
    sets: list[tuple[str, Source, Product]] = [
        ("uber-2014", "pickups", with_defaults("pickups", data / "pickups/uber-2014"))
    ]
    if prices:
        sets.append((prices.name, "stocks", with_defaults("stocks", prices)))
    for name, source, assembled in [
        *sets,
        *((case.row, case.source, case.assembled) for case in main_cases(data)),
    ]:
        learned = Learned.of(_windows(source, assembled))
        verdicts = [learned.judged(seed)[0] for seed in range(draws)]
        edges = np.count_nonzero(learned.shift) // 2
        excess = [verdict.excess_agreement for verdict in verdicts]
        print(
            f"{name}: {dict(Counter(verdict.verdict for verdict in verdicts))}, excess {min(excess):.2f} to "
            f"{max(excess):.2f}, {verdicts[0].passing_edges} of {edges} edges pass",
            flush=True,
        )


def _backfill(data: Path) -> None:
    runs: tuple[tuple[Source, str, date, int, int, int], ...] = (
        ("pickups", "pickups/uber-2014", date(2014, 4, 1), 28, 7, 10),
        ("pickups", "pickups/uber-2014", date(2014, 4, 1), 56, 7, 6),
        ("pickups", "pickups/yellow-2019-h1-hourly.parquet", date(2019, 1, 1), 56, 14, 9),
        ("stocks", "prices/top43", date(2013, 1, 1), 182, 91, 14),
    )
    for source, path, first, days, stride, count in runs:
        starts = (first + timedelta(stride * index) for index in range(count))
        parts = (with_defaults(source, data / path, start, start + timedelta(days - 1)) for start in starts)
        words = [Learned.of(_windows(source, part)).judged()[0].verdict for part in parts]
        print(f"{path}, {days} days every {stride}: {' '.join(words)}", flush=True)


def on_known_links(folder: Path) -> dict[str, Any]:
    """How far apart the ends of the firm edges are, in the known network of one set of series."""
    file = folder / "series.parquet"
    piece = step("series", "ingest")(file, file.name, ReadOptions())
    windows = _windows("series", step("series", "assemble")([(file.name, piece)], Period()))
    nodes = processes_of(windows)[0]
    known = read_links(folder / "links.csv", nodes)
    links = np.array([[known.holds((first, second)) for second in nodes] for first in nodes])
    verdict, trust = Learned.of(windows).judged()
    distances = shortest_path(links, unweighted=True)[np.triu(trust.q_values <= FIRM_Q_VALUE)]
    return {
        "set": folder.name,
        "verdict": verdict.verdict,
        "known links": len(known.pairs),
        "firm": len(distances),
        "firm and known": (distances == 1).sum(),
        "firm and two links apart": (distances == 2).sum(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=["noise", "planted", "steady", "backfill", "firm"])
    parser.add_argument("data", type=Path, nargs="?", help="the folder of benchmarks.real_data")
    parser.add_argument("--draws", type=int, help="by default 100 of noise a source, 9 planted, 20 seeds")
    parser.add_argument("--first", type=int, default=10_000, help="the first seed of simulated data")
    parser.add_argument("--prices", type=Path, help="a further folder of prices for `steady`")
    parser.add_argument("--sources", nargs="+", choices=SOURCES, default=SOURCES, help="of simulated data")
    arguments = parser.parse_args()
    if arguments.part in ("steady", "backfill", "firm") and not arguments.data:
        parser.error(f"{arguments.part} needs DATA")
    draws = arguments.draws or {"noise": 100, "planted": 9}.get(arguments.part, 20)
    seeds = range(arguments.first, arguments.first + draws)
    with threadpool_limits(1):
        if arguments.part == "noise":
            table = pd.DataFrame(on_noise(source, seed) for source in arguments.sources for seed in seeds)
            for key in ("source", "drift"):
                print(table.groupby(key).sum(numeric_only=True).to_string())
        elif arguments.part == "planted":
            table = pd.DataFrame(
                row for source in arguments.sources for seed in seeds for row in on_planted(source, seed)
            )
            print(table.groupby("data").mean().round(2).to_string())
        elif arguments.part == "firm":
            table = pd.DataFrame(map(on_known_links, sorted((arguments.data / "series").iterdir())))
            print(table.to_string(index=False), table.sum(numeric_only=True).to_string(), sep="\n")
        elif arguments.part == "steady":
            _steady(arguments.data, arguments.prices, draws)
        else:
            _backfill(arguments.data)


if __name__ == "__main__":
    main()
