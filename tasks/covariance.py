"""The covariance stage: choose a model of the signals, and estimate each process's covariances for it."""

import pyarrow as pa

from graphtide.tasks.common.arrays import matrix_table, processes_of
from graphtide.tasks.common.method import MethodSettings
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.records import CovarianceRecord, WindowRecord
from graphtide.tasks.common.schemas import COVARIANCES
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.stage import Context, stage
from gsp_core.methods.choice import choose_model, choose_processes
from gsp_core.methods.models import FactorModel
from gsp_core.prepare.moments import Moments

_OUTPUTS_ALONE = (
    "No filter of the inputs explains the outputs, so an edge only says that two outputs move together. "
    "For direct links, add --links direct, or use `graphtide series` on readings over time."
)


@stage()
def covariance(
    context: Context, windows: StageOutput[WindowRecord], settings: MethodSettings
) -> StageOutput[CovarianceRecord]:
    return context.cached(
        "covariance", CovarianceRecord, [windows, settings], lambda: _compute(windows.load(), settings)
    )


def _compute(windows: Product[WindowRecord], settings: MethodSettings) -> Product[CovarianceRecord]:
    nodes, processes = processes_of(windows)
    profile = windows.record.profile
    model = choose_model(list(processes.values()), settings.options, profile)
    processes = choose_processes(processes, model)
    moments = Moments.of(list(processes.values()))
    table = matrix_table(nodes, input=moments.inputs, output=moments.outputs, cross=moments.cross)
    names = pa.chunked_array(pa.repeat(name, len(nodes) ** 2) for name in processes)
    table = table.append_column("process", names)
    record = CovarianceRecord(
        model=model,
        profile=profile,
        samples=dict(zip(processes, moments.samples.astype(int).tolist(), strict=True)),
        effective_samples=dict(zip(processes, moments.effective.tolist(), strict=True)),
    )
    is_last_resort = isinstance(model, FactorModel) and not profile.measured
    return Product.of({COVARIANCES: table}, record, [_OUTPUTS_ALONE] * is_last_resort)
