"""The identify stage: the filter H, from the covariances."""

from graphtide.tasks.common.arrays import matrix_table, moments_of
from graphtide.tasks.common.choices import model_of, profile_of, stored
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import FILTER
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.stage import Context, stage


@stage()
def identify(context: Context, covariances: StageOutput, seed: int) -> StageOutput:
    return context.cached("identify", [covariances, seed], lambda: _compute(covariances, seed))


def _compute(covariances: StageOutput, seed: int) -> Product:
    nodes, moments = moments_of(covariances.load(coded=True))
    model = model_of(covariances.facts)
    found = model.identify(moments, seed)
    steps = [step.diagnostics() for step in found.steps]
    facts = {
        **steps[-1],
        "solver": found.solver,
        "converged": all(step.converged for step in found.steps),
        "gap": found.steps[0].gap,
        "steps": steps,
        "misfits": dict(zip(sorted(covariances.facts["samples"]), found.misfits, strict=True)),
        "model": model.name,
        "normal_scores": getattr(model, "normal_scores", False),
        "method": stored(model),
        "shrinkage": found.shrinkage,
        "effective_samples": float(moments.effective.sum()) / profile_of(covariances.facts).overlap,
        "identifiable": not found.doubts,
        "doubts": found.doubts,
    }
    warnings = dict.fromkeys([*(text for step in found.steps for text in step.warnings), *found.doubts])
    return Product.of({FILTER: matrix_table(nodes, value=found.filter)}, facts, warnings)
