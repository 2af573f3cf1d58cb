"""The settings of a backfill, with the length of its windows decided."""

from graphtide.flows.config.settings import RunConfig
from graphtide.tasks.common.errors import InputError

# A year gives prices about 250 samples; pickups have a sample an hour, and seasons change them sooner.
_WINDOW_DAYS = {"stocks": 365, "pickups": 90}


def window_days(config: RunConfig) -> int:
    if config.source not in _WINDOW_DAYS:
        raise InputError(f"A backfill needs dates, and {config.source} have none. Use `graphtide run`.")
    return config.backfill.window_days or config.last_days or _WINDOW_DAYS[config.source]


def for_backfill(config: RunConfig) -> RunConfig:
    """A backfill reads all days, so a rolling window only gives the length of its windows."""
    backfill = config.backfill.model_copy(update={"window_days": window_days(config)})
    return config.model_copy(update={"last_days": None, "backfill": backfill})
