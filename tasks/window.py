"""The window stage: cut the assembled data into the inputs and outputs of each process."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import replace

from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.records import CheckRecord, WindowRecord
from graphtide.tasks.common.schemas import SAMPLES, VOLUME
from graphtide.tasks.findings.review import repaired
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.sources import step
from graphtide.tasks.sources.window_settings import WindowSettings
from graphtide.tasks.stage import Context, stage
from gsp_core.choices import Method

# The first sample draws on up to this many earlier steps: its input, and two differences.
_LEAD_IN = 3


@stage()
def window(
    context: Context,
    assembled: StageOutput[DataRecord],
    checked: StageOutput[CheckRecord],
    settings: WindowSettings,
    method: Method,
) -> StageOutput[WindowRecord]:
    """Cut the checked data into samples, and note the days that they really use."""

    def compute() -> Product[WindowRecord]:
        repairs = checked.load()
        windows = step(context.source, "window")(repaired(assembled.load(), repairs), settings, method)
        first, last = _days_used(repairs, windows)
        return replace(windows, record=replace(windows.record, first=first, last=last))

    return context.cached("window", WindowRecord, [assembled, checked, settings, method], compute)


def _days_used(
    checked: Product[CheckRecord], windows: Product[WindowRecord]
) -> tuple[str | None, str | None]:
    """The days that the check stage kept, less those at either end that gave no sample."""
    first, last = checked.record.first, checked.record.last
    if first and last and checked.has(VOLUME):
        days = [str(day) for day in checked.tables[VOLUME.name]["date"].to_pylist()]
        used = windows.frame(SAMPLES)["sample"].str.extract(r"(\d{4}-\d\d-\d\d)", expand=False).dropna()
        if len(used) and used.max() < days[-1]:
            last = min(last, used.max())
        if len(used) and bisect_left(days, used.min()) - bisect_left(days, first) > _LEAD_IN:
            first = used.min()
    return first, last
