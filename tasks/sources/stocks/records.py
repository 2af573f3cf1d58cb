"""What the stocks source adds to the records of a file and of the assembled data."""

from dataclasses import dataclass, field

from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.io.tables.file_record import FileRecord


@dataclass(frozen=True, kw_only=True)
class StockFile(FileRecord):
    """A file of prices.

    Attributes:
        empty_tickers: The tickers that only name a table without rows.
        is_in_order: Whether the quotes are in the order of the file's rows.
        is_guessed: Whether its columns only move like prices, and none is named as one.
        has_permanent_ids: Whether it has an id that a security keeps when its ticker changes.
    """

    empty_tickers: list[str]
    is_in_order: bool
    is_guessed: bool
    has_permanent_ids: bool


@dataclass(frozen=True, kw_only=True)
class StockData(DataRecord):
    """`own_files` are those that hold one ticker alone, by ticker."""

    own_files: dict[str, list[str]] = field(default_factory=dict)
