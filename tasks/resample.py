"""The resample stage: the graphs of halves of the data, and of surrogates without links, in parallel jobs."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa

from graphtide.tasks.common.arrays import processes_of, shift_of, signs_of
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.records import GraphRecord, Job, JobKind, ResampleRecord
from graphtide.tasks.common.schemas import declare
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.stage import Context, Estimate, stage
from gsp_core.evaluate.halves import SplitHalfSampler
from gsp_core.linalg import Array
from gsp_core.methods.checking import checks_for
from gsp_core.methods.choice import Estimator
from gsp_core.prepare.moments import Process

# The edges of each half. `pair` is the position above the diagonal in the flattened N x N matrix.
HALVES = declare("halves", half=pa.int32(), pair=pa.int64(), weight=pa.float32())

# Each job loads and prepares the windows, so it should have far more work than that: a job for this many
# halves times nodes squared, which is a few seconds, and enough jobs to keep a few workers busy.
_WORK_PER_JOB, _MOST_JOBS = 2_000_000, 4
# An iterative solver takes about this many times as long for a graph as a closed form does.
_SLOWER = 300
# With this many samples a node, loading the windows is most of a job's time and memory.
_LONG = 100


def plan(found: Estimate, resamples: int) -> list[Job]:
    """The jobs. However few the `resamples`, they cover the halves that the verdict and the q-values need."""
    nodes, samples = found.windows.record.nodes, found.windows.record.samples
    checks = checks_for(estimator_of(found))
    halves = max(resamples, checks.halves)
    work = halves * nodes**2 * (_SLOWER if checks.slow else samples < _LONG * nodes)
    size = -(-halves // min(max(1, work // _WORK_PER_JOB), _MOST_JOBS))
    of_data = (Job("data", first, min(size, halves - first)) for first in range(0, halves, size))
    return [*of_data, Job("surrogates", 0, 2 * checks.null_draws(nodes))]


@stage(task_run_name="resample {job.kind} {job.first}")
def resample(context: Context, found: Estimate, seed: int, job: Job) -> StageOutput[ResampleRecord]:
    """Run one job of `plan`, with the model and the route that the whole data chose."""
    estimator = estimator_of(found)
    return context.cached(
        "resample",
        ResampleRecord,
        [found.windows, estimator, job, seed if job.kind == "data" else found.graph],
        lambda: _compute(found, estimator, seed, job),
    )


def estimator_of(found: Estimate) -> Estimator:
    """The estimator of the halves. Its seed is fixed, so that the run's seed cannot change the verdict."""
    return Estimator(found.identified.record.model, found.graph.record.route, seed=0)


def load_processes(found: Estimate) -> list[Process]:
    """The processes that the graph was estimated from, before the estimator has prepared them."""
    return list(processes_of(found.windows.load())[1].values())


def signed_weights(graph: Product[GraphRecord]) -> tuple[list[str], Array]:
    """The sorted nodes, and the N x N weights, which are negative for a negative link."""
    nodes, shift = shift_of(graph)
    return nodes, shift * signs_of(graph)


def graphs_of(
    resampled: Sequence[StageOutput[ResampleRecord]], kind: JobKind, nodes: int
) -> Iterator[Array | None]:
    """The signed N x N graphs of one kind of job, in order, with None for a half that gave none."""
    jobs = {output.record.job: output for output in resampled}
    for job in sorted((job for job in jobs if job.kind == kind), key=lambda job: job.first):
        product = jobs[job].load()
        halves, pairs, weights = (column.to_numpy() for column in product.tables[HALVES.name].columns)
        for half in range(job.first, job.first + job.count):
            rows, graph = slice(*halves.searchsorted([half, half + 1])), np.zeros((nodes, nodes))
            first, second = np.divmod(pairs[rows], nodes)
            graph[first, second] = graph[second, first] = weights[rows]
            yield None if half in product.record.failed else graph


def _compute(found: Estimate, estimator: Estimator, seed: int, job: Job) -> Product[ResampleRecord]:
    sampler = SplitHalfSampler(load_processes(found), estimator)
    halves = range(job.first, job.first + job.count)
    graphs: Iterable[Array | None]
    if job.kind == "data":
        graphs = sampler.graphs(halves, seed)
    else:
        graphs = sampler.null_graphs(signed_weights(found.graph.load())[1], job.count // 2, seed=0)
    tables, failed = [HALVES.schema.empty_table()], []
    for half, graph in zip(halves, graphs, strict=True):
        if graph is None:
            failed.append(half)
        else:
            pairs = np.flatnonzero(np.triu(graph != 0, 1))
            edges = {"half": pa.repeat(half, len(pairs)), "pair": pairs, "weight": graph.take(pairs)}
            tables.append(HALVES.conform(pa.table(edges)))
    return Product.of({HALVES: pa.concat_tables(tables)}, ResampleRecord(job=job, failed=failed))
