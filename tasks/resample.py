"""The same estimate on parts of the data: independent jobs whose results `assess` adds up.

The `verdict` job judges the graph and gives each edge its q-value. A `resample` job estimates graphs on
random halves, for the stability of edges.
"""

from dataclasses import asdict
from typing import Any

import pyarrow as pa

from graphtide.tasks.common.arrays import pair_table, processes_of, shift_of
from graphtide.tasks.common.choices import model_of, route_of
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import Q_VALUES, RESAMPLED
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.stage import Context, Estimate, stage
from gsp_core.evaluate.stability import resampled_graphs
from gsp_core.evaluate.verdict import judge
from gsp_core.methods.checking import checks_for, trust_in
from gsp_core.methods.choice import Estimator

# Each job loads and prepares the windows, so it should have far more work than that: a job for this many
# resamples times nodes squared, which is a few seconds, and enough jobs to keep a few workers busy.
_WORK_PER_JOB, _MOST_JOBS = 2_000_000, 8
# An iterative solver takes about this many times as long for a graph as a closed form does.
_SLOWER = 300
# With this many samples a node, loading the windows is most of a job's time and memory.
_LONG = 100


def plan(found: Estimate, resamples: int) -> list[dict[str, Any]]:
    """The jobs. The verdict's does not depend on `resamples`."""
    nodes, samples = found.windows.facts["nodes"], sum(found.windows.facts["processes"].values())
    if checks_for(_estimator(found, 0)).slow:
        work = resamples * nodes**2 * _SLOWER
    else:
        work = resamples * nodes**2 if samples < _LONG * nodes else 0
    jobs = min(max(1, work // _WORK_PER_JOB), _MOST_JOBS)
    size = max(1, -(-resamples // jobs))
    return [
        {"kind": "verdict", "first": 0},
        *(
            {"kind": "resample", "first": first, "count": min(size, resamples - first)}
            for first in range(0, resamples, size)
        ),
    ]


@stage(task_run_name="resample {job[kind]} {job[first]}")
def resample(context: Context, found: Estimate, seed: int, job: dict[str, Any]) -> StageOutput:
    """Run one job of `plan`, with the model and the route that the whole data chose."""
    estimator = _estimator(found, seed)
    if job["kind"] == "verdict":
        earlier = [found.checked, found.windows, found.identified, found.graph]
        return context.cached("resample", [earlier, job], lambda: _verdict(found, estimator, job))
    return context.cached(
        "resample", [found.windows, estimator, job], lambda: _resamples(found.windows.load(), estimator, job)
    )


def _estimator(found: Estimate, seed: int) -> Estimator:
    return Estimator(model_of(found.identified.facts), route_of(found.graph.facts), seed)


def _verdict(found: Estimate, estimator: Estimator, job: dict[str, Any]) -> Product:
    nodes, shift = shift_of(found.graph.load())
    trust = trust_in(shift, estimator, list(processes_of(found.windows.load())[1].values()))
    identified = found.identified.facts
    verdict = judge(
        trust.evidence,
        nodes=len(nodes),
        samples=identified["effective_samples"],
        doubts=identified["doubts"],
        has_break=found.checked.facts["has_break"],
    )
    table = pair_table(nodes, shift > 0, q_value=trust.q_values)
    return Product.of({Q_VALUES: table}, {**job, "reliability": asdict(verdict)})


def _resamples(windows: Product, estimator: Estimator, job: dict[str, Any]) -> Product:
    nodes, processes = processes_of(windows)
    indices = range(job["first"], job["first"] + job["count"])
    graphs = resampled_graphs(list(processes.values()), estimator, indices, estimator.seed)
    tables, failed = [RESAMPLED.schema.empty_table()], []
    for index, shift in zip(indices, graphs, strict=True):
        if shift is None:
            failed.append(index)
        else:
            edges = pair_table(nodes, shift > 0, weight=shift)
            tables.append(RESAMPLED.conform(edges.append_column("resample", pa.repeat(index, len(edges)))))
    return Product.of({RESAMPLED: pa.concat_tables(tables)}, {**job, "failed": failed})
