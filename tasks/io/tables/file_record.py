"""The record of the ingest stage, which a source may extend with fields of its own."""

from dataclasses import dataclass, field

from graphtide.tasks.io.tables.siblings import Conventions


@dataclass(frozen=True, kw_only=True)
class FileRecord:
    """What reading one file showed.

    Attributes:
        rows_read: Its rows of data, dropped or not.
        dropped: The number of rows dropped, by reason.
        first: Its first day as an ISO date, or None where it has no dates.
        last: Its last day.
        notes: They become warnings in the assemble stage, which knows the file's path.
        skipped: Why no table in it was read, if none was.
        parts: The name inside the file of each table that was read. A plain file's is empty.
        columns: Each distinct way in which columns were read, as pairs of meaning and name.
        conventions: What it shows or assumes about the order of dates and the like.
    """

    rows_read: int = 0
    dropped: dict[str, int] = field(default_factory=dict)
    first: str | None = None
    last: str | None = None
    notes: list[str] = field(default_factory=list)
    skipped: str | None = None
    parts: list[str] = field(default_factory=list)
    columns: list[tuple[tuple[str, str], ...]] = field(default_factory=list)
    conventions: Conventions = field(default_factory=Conventions)

    @property
    def rows_kept(self) -> int:
        return self.rows_read - sum(self.dropped.values())

    @property
    def is_empty(self) -> bool:
        """Whether the file has no rows at all, as opposed to rows of something else."""
        return not self.rows_read and (not self.skipped or self.skipped.endswith(("empty.", "no rows.")))
