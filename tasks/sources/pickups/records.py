"""What the pickups source adds to the records of a file and of the assembled data."""

from dataclasses import dataclass

from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.io.tables.file_record import FileRecord


@dataclass(frozen=True, kw_only=True)
class PickupFile(FileRecord):
    """A file of trips or counts.

    Attributes:
        holds_counts: Whether its rows are counts, and not single trips.
        bin_hours: The width of its bins.
        tlc_zones: Whether its zones are those of New York's TLC.
        timezone: The zone of its local times, where that is known.
    """

    holds_counts: bool
    bin_hours: int
    tlc_zones: bool
    timezone: str | None


@dataclass(frozen=True, kw_only=True)
class PickupData(DataRecord):
    """Counts in bins of `bin_hours`."""

    bin_hours: int
