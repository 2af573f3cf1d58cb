"""The same estimate on parts of the data: independent jobs whose results `assess` adds up.

A `resample` job estimates graphs on random halves, for the stability of edges. A `halves` job compares the
graphs of two disjoint halves, and a `null` job does so after the links between nodes are shuffled away.
"""

import logging
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from graphtide.tasks.common.arrays import pair_table, processes_of
from graphtide.tasks.common.choices import model_of, route_of
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import RESAMPLED
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.stage import Context, Estimate, stage
from gsp_core.errors import GraphtideError
from gsp_core.evaluate.splits import agreement, alternating_halves, random_halves, without_links
from gsp_core.linalg import Array
from gsp_core.methods.choice import Estimator
from gsp_core.methods.routes import FreeEigenvalues, JointFit
from gsp_core.prepare.moments import Process

_KINDS = ("resample", "halves", "null")
# Enough jobs to keep a few workers busy, and few enough that scheduling them costs little.
_RESAMPLE_JOBS, _NULL_JOBS = 8, 3
# Comparisons per job where each graph takes an iterative solver.
_SLOW_REPEATS = 2
# Into how many alternating stretches each comparison of halves cuts time.
_STRETCHES = (4, 6, 8, 2)


def plan(nodes: int, resamples: int) -> list[dict[str, Any]]:
    """The jobs. Those behind the verdict do not depend on `resamples`."""
    # Agreement averages over all pairs, so a large graph needs fewer repeats, and each costs more.
    splits, nulls = (4, 18) if nodes <= 24 else (4, 9) if nodes <= 64 else (2, 6) if nodes <= 200 else (1, 3)
    # An even size keeps the two halves of one draw in one job.
    size = 2 * max(1, -(-resamples // (2 * _RESAMPLE_JOBS)))
    return [
        {"kind": "halves", "first": 0, "count": splits},
        *(
            {"kind": "null", "first": first, "count": nulls // _NULL_JOBS}
            for first in range(0, nulls, nulls // _NULL_JOBS)
        ),
        *(
            {"kind": "resample", "first": first, "count": min(size, resamples - first)}
            for first in range(0, resamples, size)
        ),
    ]


@stage()
def resample(context: Context, found: Estimate, seed: int, job: dict[str, Any]) -> StageOutput:
    """Run one job of `plan`, with the model and the route that the whole data chose."""
    estimator = Estimator(model_of(found.identified.facts), route_of(found.graph.facts), seed)
    return context.cached(
        "resample", [found.windows, estimator, job], lambda: _compute(found.windows.load(), estimator, job)
    )


def _compute(windows: Product, estimator: Estimator, job: dict[str, Any]) -> Product:
    nodes, named = processes_of(windows)
    processes = list(named.values())
    estimate = _or_empty(estimator, len(nodes))
    indices = range(job["first"], job["first"] + job["count"])

    def generator(index: int) -> np.random.Generator:
        return np.random.default_rng([estimator.seed, _KINDS.index(job["kind"]), index])

    if job["kind"] == "resample":
        tables = []
        for index in indices:
            shift = estimate(random_halves(processes, generator(index // 2))[index % 2])
            edges = pair_table(nodes, shift > 0, weight=shift)
            tables.append(edges.append_column("resample", pa.repeat(index, len(edges))))
        return Product.of({RESAMPLED: pa.concat_tables(tables)}, job)
    if isinstance(estimator.route, JointFit | FreeEigenvalues):
        indices = indices[:_SLOW_REPEATS]
    agreements = []
    for index in indices:
        data = without_links(processes, generator(index)) if job["kind"] == "null" else processes
        first, second = alternating_halves(data, _STRETCHES[index % len(_STRETCHES)])
        agreements.append(agreement(estimate(first), estimate(second)))
    return Product.of({}, {**job, "agreements": agreements})


def _or_empty(estimator: Estimator, nodes: int) -> Callable[[Sequence[Process]], Array]:
    def estimate(processes: Sequence[Process]) -> Array:
        """A part of the data that yields no graph confirms no edge."""
        if not processes:
            return np.zeros((nodes, nodes))
        try:
            return estimator.graph(processes)
        except (GraphtideError, np.linalg.LinAlgError) as error:
            logging.getLogger(__name__).info("A part of the data gave no graph: %s", error)
            return np.zeros((nodes, nodes))

    return estimate
