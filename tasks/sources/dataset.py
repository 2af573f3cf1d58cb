"""Read many files as one data set: skip partitions outside the period, and share conventions among files.

A run and `inspect` both come through here. Each file is read by itself, with all that it depends on in its
options, so that a run can cache it.
"""

from __future__ import annotations

import calendar
import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Generic, Protocol, TypeVar

from graphtide.tasks.common.settings import Period
from graphtide.tasks.io.downloads.files import InputFile
from graphtide.tasks.io.tables.file_record import FileRecord
from graphtide.tasks.io.tables.options import FileOptions, ReadOptions
from graphtide.tasks.io.tables.partitions import Partition
from graphtide.tasks.io.tables.siblings import unanimous


class HasRecord(Protocol):
    @property
    def record(self) -> FileRecord: ...


Piece = TypeVar("Piece", bound=HasRecord)
Span = tuple[date, date]
ReadMany = Callable[[list[tuple[InputFile, FileOptions]]], list[Piece]]
_UNITS = ("year", "month", "day")
# A lower number is a year of two digits, or of another calendar.
_FIRST_YEAR = 1900


def read_dataset(
    files: Sequence[InputFile],
    options: ReadOptions,
    read: ReadMany[Piece],
    period: Callable[[date | None], Period] = lambda newest: Period(),
) -> list[tuple[InputFile, Piece]]:
    """The files that were needed, in order, with their results. `period` takes the newest day in the data."""
    dataset = _Dataset(options, read)
    spans = {file: span for file in files if file.partition and (span := partition_span(file.partition))}
    is_bounded = period(date.today()) != Period()
    waiting = dict(spans) if is_bounded else {}
    wanted = [file for file in files if file not in waiting]
    while True:
        dataset.add(wanted)
        wanted = _next_partitions(waiting, spans, dataset.days(), period)
        if not wanted:
            dataset.refuse_unsettled()
            return [(file, dataset.pieces[file]) for file in files if file in dataset.pieces]
        for file in wanted:
            del waiting[file]


def _next_partitions(
    waiting: Mapping[InputFile, Span],
    spans: Mapping[InputFile, Span],
    days: Mapping[InputFile, Span],
    period: Callable[[date | None], Period],
) -> list[InputFile]:
    """The unread partitions that may hold days of the period, judging by the `days` in those that were read.

    A partition may be by UTC day, or by the day of loading. So its span is widened by as much as the rows of
    any other lie outside theirs.
    """
    if not waiting:
        return []
    checked = [(spans[file], found) for file, found in days.items() if file in spans]
    early = max([0, *((span[0] - found[0]).days for span, found in checked)])
    late = max([0, *((found[1] - span[1]).days for span, found in checked)])
    # Until a partition has shown its rows, the newest one stands for the newest day.
    newest = max(last for _, last in days.values()) if checked else max(last for _, last in waiting.values())
    chosen = period(newest)
    end = period(None).end
    inside = [
        file
        for file, (first, last) in waiting.items()
        if (chosen.start is None or (chosen.start - last).days <= late)
        and (end is None or (first - end).days <= early)
    ]
    if checked and not inside and end and chosen.end and chosen.end < end:
        # A rolling period runs up to `end` if the data go on after it.
        return sorted((file for file in waiting if waiting[file][1] > end), key=waiting.__getitem__)[:1]
    # If none holds rows of the period, all are read: their dates may mean something else.
    return inside or ([] if checked else list(waiting))


def partition_span(partition: Partition) -> Span | None:
    """The days that a partition's name promises, as in `year=2024/month=03` or `pickup_date=2024-03-11`."""
    from graphtide.tasks.io.tables import words  # These load pandas, which a cached run may not need.
    from graphtide.tasks.io.tables.names import parse_name

    parts: dict[str, str] = {}
    for column, value in partition:
        name = parse_name(column)
        if not value or not (name.core in ("ds", "ym") or name.has_only(words.TIME, words.START, words.TRIP)):
            continue
        if whole := re.fullmatch(r"((?:19|20)\d\d)[-/]?(\d\d)(?:[-/]?(\d\d)(?:[ T].*)?)?", value):
            if name.core in ("ds", "ym") or name.has(words.TIME):
                parts |= {unit: text for unit, text in zip(_UNITS, whole.groups(), strict=True) if text}
        elif value.isdecimal():
            parts |= {unit: value for unit in _UNITS if unit in name.words}
    try:
        year = int(parts["year"])
        if year < _FIRST_YEAR:
            return None
        if "month" not in parts:
            return date(year, 1, 1), date(year, 12, 31)
        month = int(parts["month"])
        days = [int(parts["day"])] * 2 if "day" in parts else [1, calendar.monthrange(year, month)[1]]
        return date(year, month, days[0]), date(year, month, days[1])
    except (KeyError, ValueError, OverflowError):
        return None


class _Dataset(Generic[Piece]):
    """The files read so far, each with the answers that the others give to its open questions."""

    def __init__(self, options: ReadOptions, read: ReadMany[Piece]) -> None:
        self._given, self._read = dict(options), read
        self.pieces: dict[InputFile, Piece] = {}
        self._options: dict[InputFile, FileOptions] = {}
        self._assumed: dict[InputFile, dict[str, str | None]] = {}
        self._shown: set[tuple[str, str]] = set()

    def add(self, files: Sequence[InputFile]) -> None:
        calls = {file: FileOptions(**self._given, partition=file.partition, can_wait=True) for file in files}
        while calls:
            for file, piece in zip(calls, self._read(list(calls.items())), strict=True):
                self.pieces[file], self._options[file] = piece, calls[file]
                conventions = piece.record.conventions
                self._shown |= conventions.shown
                self._assumed[file] = conventions.assumed | self._assumed.get(file, {})
            calls = self._with_new_answers()

    def refuse_unsettled(self) -> None:
        """Read again, without waiting, the files that still lack an answer. Their readers say what to do."""
        waiting = [file for file, piece in self.pieces.items() if piece.record.conventions.is_waiting]
        calls = [(file, self._options[file].model_copy(update={"can_wait": False})) for file in waiting]
        if calls:
            self.pieces.update(zip(waiting, self._read(calls), strict=True))

    def days(self) -> dict[InputFile, Span]:
        return {
            file: (date.fromisoformat(piece.record.first), date.fromisoformat(piece.record.last))
            for file, piece in self.pieces.items()
            if piece.record.first and piece.record.last
        }

    def _with_new_answers(self) -> dict[InputFile, FileOptions]:
        answers, calls = unanimous(self._shown), {}
        for file, assumed in self._assumed.items():
            settled = tuple(
                (question, answers[question])
                for question, guess in sorted(assumed.items())
                if answers.get(question, guess) != guess
            )
            if settled != self._options[file].settled:
                calls[file] = self._options[file].model_copy(update={"settled": settled})
        return calls
