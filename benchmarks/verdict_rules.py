"""What does each rule of the q-values and of the tests for structure earn? Each is switched off in turn.

python -m benchmarks.verdict_rules [--draws N] [--first SEED]
"""

import argparse
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components
from threadpoolctl import threadpool_limits

from benchmarks.verdict import STEPS, Learned
from benchmarks.verdict_data import DRIFTS, World, groups, rings
from graphtide.tasks.sources import Source
from gsp_core.evaluate import common_factor, dependence, splits, trust
from gsp_core.evaluate.halves import SplitHalfSampler
from gsp_core.evaluate.q_values import FIRM_Q_VALUE
from gsp_core.evaluate.verdict import LEVEL
from gsp_core.linalg import Array
from gsp_core.methods.checking import checks_for

_SOURCES: tuple[Source, ...] = ("stocks", "pickups", "series")
_WITHOUT: dict[str, Callable[[], AbstractContextManager[Any]]] = {
    "nothing": nullcontext,
    "detrending": lambda: patch.object(splits, "piecewise_detrended", lambda process, _: process),
    "the margin": lambda: patch.object(dependence, "_MARGIN", 0),
    "autocorrelation": lambda: patch.object(dependence, "_MAX_AUTOCORRELATION", 0),
    "leaving edges out": lambda: patch.object(common_factor, "_above_median_edges", lambda shift: shift < 0),
    "keeping half": lambda: patch.object(common_factor, "_above_median_edges", lambda shift: shift > 0),
    "refitting": lambda: patch.object(common_factor, "_REFITS", 1),
    "the held-out test": lambda: patch.object(trust, "p_held_out", lambda _: 1.0),
    "the weight test": lambda: patch.object(trust, "_q_weighted", lambda related, *_: (related, related)),
}


def _cases(seeds: range) -> Iterator[tuple[str, Learned, Array]]:
    """The kind of data, its graph, and its N x N links. One seed in twelve also plants links."""
    for source in _SOURCES:
        for seed in seeds:
            generator = np.random.default_rng(seed)
            nodes, steps = (int(generator.choice(sizes)) for sizes in ((5, 8, 10, 15, 20, 30), STEPS[source]))
            noise = World(np.eye(nodes), float(generator.integers(3)), DRIFTS[seed % len(DRIFTS)])
            yield "noise", Learned.of(noise.windows(source, steps, generator)), np.zeros((nodes, nodes))
            if seed % 12 == 0:
                for kind, (links, filter), steps in (
                    ("planted", groups(24, 6, 0.4), 1000),
                    ("planted", rings(24, 4, 0.3), 1000),
                    ("faint", groups(80, 10, 0.25), 720 if source == "pickups" else 120),
                ):
                    world = World(filter, generator.integers(3) / 2)
                    yield kind, Learned.of(world.windows(source, steps, generator)), links


def _outcomes(learned: Learned, links: Array) -> Iterator[dict[str, Any]]:
    processes, estimator, checks = learned.processes, learned.estimator, checks_for(learned.estimator)
    halves = list(SplitHalfSampler(processes, estimator).graphs(range(checks.halves), seed=0))
    component = connected_components(links)[1]
    for rule, switched_off in _WITHOUT.items():
        with switched_off():
            found = trust.gather_evidence(processes, estimator, learned.shift, checks, halves, [])
        firm = np.triu(found.q_values <= FIRM_Q_VALUE)
        yield {
            "without": rule,
            "runs": 1,
            "with structure": found.evidence.p_value <= LEVEL,
            "firm": firm.sum(),
            "firm and planted": (firm & (links > 0)).sum(),
            "firm and unrelated": (firm & np.not_equal.outer(component, component)).sum(),
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--draws", type=int, default=36, help="of noise, for each source")
    parser.add_argument("--first", type=int, default=20_000, help="the first seed")
    arguments = parser.parse_args()
    with threadpool_limits(1):
        table = pd.DataFrame(
            {"data": kind, **row}
            for kind, learned, links in _cases(range(arguments.first, arguments.first + arguments.draws))
            for row in _outcomes(learned, links)
        )
    print(table.groupby(["data", "without"], sort=False).sum().to_string())


if __name__ == "__main__":
    main()
