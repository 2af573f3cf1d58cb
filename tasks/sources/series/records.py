"""What the series source adds to the records of a file and of the assembled data."""

from dataclasses import dataclass
from typing import Any

from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.io.tables.file_record import FileRecord
from graphtide.tasks.sources.spans import Span


@dataclass(frozen=True)
class SeparatingColumn:
    """An unused column that tells apart the rows of one node and time."""

    name: str
    holds_times: bool


@dataclass(frozen=True, kw_only=True)
class SeriesFile(FileRecord):
    """A file of time series.

    Attributes:
        is_dated: Whether it has times, and not plain steps.
        is_long: Whether a column names the nodes.
        read: The settings under `[read]` that describe how it was read.
        given: Those of the user's settings that concern all files together.
        binary: Its columns of binary data.
    """

    is_dated: bool
    is_long: bool
    read: dict[str, Any]
    given: dict[str, Any]
    binary: list[str]
    separating: SeparatingColumn | None


@dataclass(frozen=True, kw_only=True)
class SeriesData(DataRecord):
    """Series on one grid.

    Attributes:
        skips_weekends: Whether Friday and Monday are neighbours.
        averaged: The number of readings that share a step with another.
        cycle: The setting of that name.
    """

    step: Span
    skips_weekends: bool
    averaged: int
    cycle: str | None
