"""The record of the assemble stage, which a source may extend with fields of its own."""

from dataclasses import dataclass, field
from typing import Any, NotRequired

from typing_extensions import TypedDict  # Before Python 3.12, pydantic needs this one.


class FileAccount(TypedDict):
    """What became of one file's rows, as the manifest lists it under `inputs`."""

    path: str
    rows_read: int
    rows_used: int
    dropped: dict[str, int]
    partly_dropped: NotRequired[float]
    read: NotRequired[dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class DataRecord:
    """The joined data of one period. Days are ISO dates.

    Attributes:
        inputs: Each file's account of rows.
        first: The first day, or None where samples have no dates.
        last: The last day.
        left_out: The nodes that the files name and the data lacks, each with the reason.
        spans: The first and the last day of each file.
        repeats: The days on which each file repeats rows.
        empty_files: The files without rows.
        breaks: The samples at which a side of a lasting step begins. The check stage supplies them.
    """

    inputs: list[FileAccount] = field(default_factory=list)
    first: str | None = None
    last: str | None = None
    left_out: dict[str, str] = field(default_factory=dict)
    spans: dict[str, tuple[str, str]] = field(default_factory=dict)
    repeats: dict[str, list[str]] = field(default_factory=dict)
    empty_files: list[str] = field(default_factory=list)
    breaks: list[str] = field(default_factory=list)

    @property
    def period(self) -> tuple[str | None, str | None]:
        return self.first, self.last
