"""The covariances of each process, and the reading that the later stages give them."""

from collections.abc import Sequence

import pyarrow as pa

from graphtide.tasks.common.arrays import matrix_table, processes_of
from graphtide.tasks.common.method import MethodSettings
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import COVARIANCES
from gsp_core.methods.evidence import Model, choose_model
from gsp_core.prepare.moments import Moments, Process


def covariance(windows: Product, settings: MethodSettings) -> Product:
    """Estimate centred sample covariances. Where the source leaves it open, `auto` also picks the model."""
    nodes, named = processes_of(windows)
    processes = list(named.values())
    model: Model
    if settings.solver == "pairs":
        model = "pairs"
    elif settings.method == "paper":
        model = "covariances"
    else:
        model = windows.facts["model"] or choose_model(
            processes, allow_pairs=settings.solver is None, seed=settings.seed
        )
    # The other sources' windows are normal scores already.
    scored = model == "factor" and windows.facts["model"] is None
    moments = estimate_moments(processes, scored)
    table = pa.concat_tables(
        matrix_table(nodes, input=inputs, output=outputs, cross=cross).append_column(
            "process", pa.repeat(name, len(nodes) ** 2)
        )
        for name, inputs, outputs, cross in zip(
            named, moments.inputs, moments.outputs, moments.cross, strict=True
        )
    )
    facts = {
        "model": model,
        "normal_scores": scored,
        **{key: windows.facts[key] for key in ("breadth", "overlap")},
        "measured": windows.facts["model"] == "factor",
        "samples": dict(zip(named, moments.samples.astype(int).tolist(), strict=True)),
        "effective_samples": dict(zip(named, moments.effective.tolist(), strict=True)),
    }
    return Product.of({COVARIANCES: table}, facts)


def estimate_moments(processes: Sequence[Process], scored: bool) -> Moments:
    return Moments.of([process.scored() for process in processes] if scored else processes)
