"""The settings of the series source."""

from pydantic import field_validator

from graphtide.tasks.common.settings import Settings
from graphtide.tasks.sources.spans import Span


class SeriesOptions(Settings):
    """How time series are put on one grid and cleaned. Whatever is not set is worked out from the data."""

    step: str | None = None
    """The time between steps, such as 30s, 5min, 1h, 1d, 1w or 3mo, or a number for a table of plain steps.
    Readings within one step are averaged."""

    cycle: str | None = None
    """The cycles to remove, joined by commas: day, week, year, a length such as 12h, or a number of steps.
    `none` removes no cycle. By default those that the data show are removed."""

    positions: str | None = None
    """Where the nodes are, for the report's map: a table of node, lat and lon, GeoJSON or a shapefile."""

    @field_validator("step", mode="before")
    @classmethod
    def _one_span(cls, step: object) -> str | None:
        if step is None:
            return None
        Span.parse(str(step))
        return str(step).strip()

    @field_validator("cycle", mode="before")
    @classmethod
    def _spans_or_none(cls, cycle: object) -> str | None:
        if cycle is None:
            return None
        parts = cycle if isinstance(cycle, list | tuple) else str(cycle).split(",")
        text = ",".join(str(part).strip() for part in parts)
        if text.lower() in ("none", "auto"):
            return "none" if text.lower() == "none" else None
        for part in text.split(","):
            Span.parse(part)
        return text
