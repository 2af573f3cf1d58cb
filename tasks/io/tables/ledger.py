"""Account for every raw row while the pieces of a run are put together."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa

from graphtide.tasks.common.data_record import DataRecord, FileAccount
from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product, TableSpec, to_frame
from graphtide.tasks.common.reasons import BY_CHOICE, DELIVERED_TWICE, OUTSIDE_PERIOD
from graphtide.tasks.common.settings import Period
from graphtide.tasks.common.words import listed
from graphtide.tasks.io.tables import limits
from graphtide.tasks.io.tables.file_record import FileRecord

File_co = TypeVar("File_co", bound=FileRecord, covariant=True)
# The nodes of some files before any grouping, and their days if they have dates.
Extent = tuple[pd.Series, pd.Series | None]

REPEATED = "same as another row"
# Ordinary exports lose well under this share of their rows to faults.
_MUCH = 0.05
_DAYS = ("date", "time")


class Ledger(Generic[File_co]):
    """Counts the rows that each input file loses, by reason.

    Its frames have the columns `piece`, the position of a row's file, and `rows`, the raw rows behind it.

    Attributes:
        files: The record of each piece.
        partly_dropped: The cells that a piece lost from rows that it kept, as a number of rows.
        read_as: The settings that describe how a piece was read, if its source has such.
    """

    def __init__(self, pieces: Sequence[tuple[str, Product[File_co]]]) -> None:
        self._pieces = pieces
        self._dropped = [Counter(product.record.dropped) for _, product in pieces]
        self._expected = set(BY_CHOICE)
        self._repeats: dict[str, list[str]] = {}
        self.paths = [path for path, _ in pieces]
        self.files = [product.record for _, product in pieces]
        self.partly_dropped: dict[int, float] = {}
        self.read_as: dict[int, dict[str, Any]] = {}
        self.left_out: dict[str, str] = {}
        self.warnings: list[str] = []

    def gather(self, spec: TableSpec) -> pd.DataFrame:
        """One table of all pieces. Refuse if no file held data."""
        if not self._pieces:
            raise InputError("No input files were given. Name a file, a folder or a pattern.")
        reasons = sorted((path, product.record.skipped or "") for path, product in self._pieces)
        if all(reason for _, reason in reasons):
            others = f" Nor do the other {len(reasons) - 1:,} files hold such data." if reasons[1:] else ""
            raise InputError(f"{reasons[0][0]}: {reasons[0][1]}{others}")
        tables = [product.tables[spec.name] for _, product in self._pieces]
        rows = to_frame(pa.concat_tables(tables))
        return rows.assign(piece=np.repeat(np.arange(len(tables)), [len(table) for table in tables]))

    def drop(self, rows: pd.DataFrame, unwanted: Any, reason: str, *, named: bool = False) -> pd.DataFrame:
        """Return `rows` without the `unwanted`. A loss that is `named` elsewhere gets no warning here."""
        if not unwanted.any():
            return rows
        if named:
            self._expected.add(reason)
        for piece, count in rows["rows"][unwanted].groupby(rows["piece"][unwanted]).sum().items():
            self._dropped[piece][reason] += int(count)
        if reason in (REPEATED, DELIVERED_TWICE) and (column := next((c for c in _DAYS if c in rows), None)):
            for piece, times in rows[column][unwanted].groupby(rows["piece"][unwanted]):
                self.note_repeats(piece, times.to_numpy())
        return rows[~unwanted]

    def note_repeats(self, piece: int, times: np.ndarray) -> None:
        """Remember the days on which a file repeats rows."""
        days = np.unique(times.astype("datetime64[D]")).astype(str).tolist()
        self._repeats[self.paths[piece]] = sorted({*self._repeats.get(self.paths[piece], ()), *days})

    def rank_by_path(self, rows: pd.DataFrame) -> np.ndarray:
        """A key that breaks ties between files, whatever their order."""
        return np.argsort(np.argsort(self.paths, kind="stable"))[rows["piece"]]

    def keep_period(self, rows: pd.DataFrame, times: pd.Series, period: Period) -> pd.DataFrame:
        outside = pd.Series(False, index=rows.index)
        days = times.to_numpy().astype("datetime64[D]")
        if period.start:
            outside |= days < np.datetime64(period.start)
        if period.end:
            outside |= days > np.datetime64(period.end)
        if len(rows) and outside.all():
            raise InputError(
                f"{listed(sorted(self.paths), 3)}: no rows lie between {period.start or 'the start'} and "
                f"{period.end or 'the end'}. The data run from {days.min()} to {days.max()}; "
                "change --start or --end."
            )
        return self.drop(rows, outside, OUTSIDE_PERIOD)

    def leave_out(self, reasons: dict[str, str]) -> None:
        """Name the nodes that are left out, with one warning for each reason."""
        self.left_out |= reasons
        for reason in sorted(set(reasons.values())):
            nodes = sorted(node for node in reasons if reasons[node] == reason)
            self.warnings.append(f"Left out {listed(nodes, 30)}: {reason}.")

    def require(self, rows: pd.DataFrame, way_out: str = "Check the files with `graphtide inspect`.") -> None:
        """Raise InputError if no rows are left, with the reasons for which they were dropped."""
        if rows.empty:
            losses = sum(self._dropped, Counter()).most_common()
            lost = "; ".join(f"{reason}: {count:,}" for reason, count in losses)
            raise InputError(f"{listed(sorted(self.paths), 3)}: no usable rows are left ({lost}). {way_out}")

    def check_nodes(self, nodes: int, way_out: str) -> None:
        if nodes > limits.MAX_NODES:
            raise InputError(
                f"{listed(sorted(self.paths), 3)}: there are {nodes:,} nodes, and the limit is "
                f"{limits.MAX_NODES:,}. {way_out}"
            )

    def inputs(self) -> list[FileAccount]:
        accounts = [
            FileAccount(
                path=path,
                rows_read=file.rows_read,
                rows_used=file.rows_read - dropped.total(),
                dropped=dict(sorted((+dropped).items())),
            )
            for path, file, dropped in zip(self.paths, self.files, self._dropped, strict=True)
        ]
        for piece, rows in self.partly_dropped.items():
            accounts[piece]["partly_dropped"] = rows
        for piece, settings in self.read_as.items():
            accounts[piece]["read"] = settings
        return accounts

    def all_warnings(self, much: float = _MUCH, *, losses_only: bool = False) -> list[str]:
        """What each file's reader noted, losses of more than the share `much` of a file, and the rest."""
        paths = defaultdict(list)
        for path, file, dropped in zip(self.paths, self.files, self._dropped, strict=True):
            notes = [*file.notes, *([f"skipped, as {file.skipped}"] if file.skipped else [])]
            for note in () if losses_only else notes:
                paths[note].append(path)
            faults = {
                why: count for why, count in sorted(dropped.items()) if count and why not in self._expected
            }
            if (lost := sum(faults.values())) > much * file.rows_read:
                reasons = "; ".join(f"{reason}: {count:,}" for reason, count in faults.items())
                paths[f"dropped {lost:,} of {file.rows_read:,} rows ({reasons})."].append(path)
        by_file = sorted(f"{listed(sorted(files), 5)}: {note}" for note, files in paths.items())
        return by_file if losses_only else by_file + self.warnings

    def record(self, days: pd.Series | None) -> DataRecord:
        """The record of the assembled data, whose samples fall on these `days`."""
        files = list(zip(self.paths, self.files, strict=True))
        first, last = day_span(days)
        return DataRecord(
            inputs=self.inputs(),
            first=first,
            last=last,
            left_out=dict(sorted(self.left_out.items())),
            spans={path: (file.first, file.last) for path, file in files if file.first and file.last},
            repeats=dict(sorted(self._repeats.items())),
            empty_files=[path for path, file in files if file.is_empty],
        )


def day_span(times: pd.Series | None) -> tuple[str | None, str | None]:
    """The first and the last day as ISO dates, or None where there are no times."""
    if times is None or times.empty:
        return None, None
    return times.min().date().isoformat(), times.max().date().isoformat()
