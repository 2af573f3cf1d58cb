"""The identify stage: the filter H, from the covariances."""

from graphtide.tasks.common.arrays import matrix_table, moments_of
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.records import CovarianceRecord, FilterRecord
from graphtide.tasks.common.schemas import FILTER
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.stage import Context, stage
from gsp_core.methods.models import ResolventModel


@stage()
def identify(
    context: Context, covariances: StageOutput[CovarianceRecord], seed: int
) -> StageOutput[FilterRecord]:
    return context.cached("identify", FilterRecord, [covariances, seed], lambda: _compute(covariances, seed))


def _compute(covariances: StageOutput[CovarianceRecord], seed: int) -> Product[FilterRecord]:
    nodes, moments = moments_of(covariances.load(coded=True))
    model = covariances.record.model
    found = model.identify(moments, seed)
    # The resolvent model's processes are views of the same steps, and the first is the steps themselves.
    effective = moments.effective[0] if isinstance(model, ResolventModel) else moments.effective.sum()
    record = FilterRecord(
        model=model,
        solver=found.solver,
        converged=all(step.converged for step in found.steps),
        gap=found.steps[0].gap,
        steps=[step.diagnostics() for step in found.steps],
        misfits=dict(zip(sorted(covariances.record.samples), found.misfits, strict=False)),
        shrinkage=found.shrinkage,
        effective_samples=float(effective) / covariances.record.profile.overlap,
        doubts=list(found.doubts),
    )
    warnings = dict.fromkeys([*(text for step in found.steps for text in step.warnings), *found.doubts])
    return Product.of({FILTER: matrix_table(nodes, value=found.filter)}, record, warnings)
