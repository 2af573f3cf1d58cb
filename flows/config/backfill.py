"""The settings of a backfill, with the length and the spacing of its windows decided."""

from graphtide.flows.config.settings import RunConfig
from graphtide.tasks.common.errors import InputError

# A year gives prices about 250 samples; pickups have a sample an hour, and seasons change them sooner.
_WINDOW_DAYS, _STEP_DAYS = {"stocks": 365, "pickups": 90}, 30
# Series may span days or centuries, so a window is this share of their days, and the step this share of it.
_SERIES_SHARE = 1 / 4


def for_backfill(config: RunConfig, days_of_data: int | None = None) -> RunConfig:
    """A backfill reads all days, so a rolling window only gives the length of its windows.

    For series, what the user has not set stays unset until `days_of_data` is known.
    """
    window, step = config.backfill.window_days or config.last_days, config.backfill.step_days
    if config.source in _WINDOW_DAYS:
        window, step = window or _WINDOW_DAYS[config.source], step or _STEP_DAYS
    elif config.source != "series":
        raise InputError(
            f"A backfill takes pickups, stocks or series, not {config.source}. Use `graphtide run`."
        )
    elif days_of_data is not None:
        window = window or max(2, int(days_of_data * _SERIES_SHARE))
        step = step or max(1, int(window * _SERIES_SHARE))
    backfill = config.backfill.model_copy(update={"window_days": window, "step_days": step})
    return config.model_copy(update={"last_days": None, "backfill": backfill})
