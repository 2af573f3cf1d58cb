"""The settings of a backfill, with the length and the spacing of its windows decided."""

from graphtide.flows.config.settings import RunConfig
from graphtide.flows.config.sources import SPECS
from graphtide.tasks.common.errors import InputError

# Data may span days or centuries, so unless its source knows better, a window is this share of its days, and
# the step is this share of a window.
_SHARE = 1 / 4


def for_backfill(config: RunConfig, days_of_data: int | None = None) -> RunConfig:
    """A backfill reads all days, so a rolling window only gives the length of its windows.

    What neither the user nor the source has set stays unset until `days_of_data` is known.
    """
    window, step = config.backfill.window_days or config.last_days, config.backfill.step_days
    spec = SPECS[config.source]
    if not spec.has_rolling_window:
        *others, last = (source for source, spec in SPECS.items() if spec.has_rolling_window)
        raise InputError(
            f"A backfill takes {', '.join(others)} or {last}, not {config.source}. Use `graphtide run`."
        )
    if spec.backfill_days:
        window, step = window or spec.backfill_days[0], step or spec.backfill_days[1]
    elif days_of_data is not None:
        window = window or max(2, int(days_of_data * _SHARE))
        step = step or max(1, int(window * _SHARE))
    backfill = config.backfill.model_copy(update={"window_days": window, "step_days": step})
    return config.model_copy(update={"last_days": None, "backfill": backfill})
