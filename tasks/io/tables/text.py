"""Delimited text: its dialect, its first rows, and a tidy copy for files that DuckDB cannot parse."""

import csv
import re
from collections import Counter
from collections.abc import Generator
from contextlib import closing
from itertools import islice
from pathlib import Path

from graphtide.tasks.io.tables import limits
from graphtide.tasks.io.tables.encoding import STRAY_BYTES, UTF8, evident_encoding, guess_encoding
from graphtide.tasks.io.tables.errors import EmptyError, NotDataError, UnreadableError
from graphtide.tasks.io.tables.header import find_header
from graphtide.tasks.io.tables.options import ReadOptions

# Ties go to the earlier one: a comma may be a decimal mark, and a space part of a time.
_DELIMITERS = "\t;|,"
_SAMPLE_ROWS = 1_000
_SAMPLE_CELLS = 200_000
OTHER_JSON = "it is JSON, but not an object on each line. Save it as JSON Lines, CSV or Parquet."


class TextFile:
    """A text file's header and first rows.

    `is_plain` says that its start is regular enough for DuckDB to try the file as it is.
    """

    def __init__(self, path: Path, options: ReadOptions, *, is_sheet: bool, thorough: bool) -> None:
        self.path, self._is_sheet = path, is_sheet
        self.notes: list[str] = []
        self._encoding = UTF8 if is_sheet else self._choose_encoding(options.encoding, thorough)
        with closing(self._lines()) as lines:
            start = list(islice(filter(str.strip, lines), 60))
        if not is_sheet:
            _refuse_other_formats(start)
        self.delimiter = "," if is_sheet else options.delimiter or _delimiter(start)
        rows, is_whole = self._first_rows()
        if not rows:
            raise EmptyError("it is empty.")
        if max(map(len, rows)) > limits.MAX_COLUMNS:
            raise UnreadableError(
                f"it has more than {limits.MAX_COLUMNS:,} columns, which is the limit. "
                "Keep fewer, or use a long table."
            )
        if is_sheet:  # A sheet's rows end at their last filled cell.
            width = max(map(len, rows))
            rows = [row + [""] * (width - len(row)) for row in rows]
        self.header = find_header(rows, options)
        self.head = rows[self.header.height :]
        width = len(self.header.names)
        if self.header.is_inferred:
            named = ", ".join(name or "(unused)" for name in self.header.names[:7])
            self.notes.append(f"it has no header; by their values, its first columns were read as {named}.")
        widths = Counter(map(len, self.head))
        # Where most rows leave out their last fields, that is the format and not damage.
        self._least_width = 0 if is_sheet else min(width, max(widths, key=widths.__getitem__, default=width))
        self.is_plain = (
            not (thorough or is_whole or is_sheet)
            and self._encoding == UTF8
            and self.header.height <= 1
            and set(widths) == {width} == {len(rows[0])}
            and self._starts_with_header(start[0])
            and not any(f'{self.delimiter} "' in line for line in start)
        )

    def write_tidy(self, target: Path) -> tuple[int, int | None]:
        """Write the data rows as regular CSV. Return the number of malformed rows, and the first's line."""
        width = len(self.header.names)
        malformed, first = 0, None
        with target.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL)
            writer.writerow(range(width))
            for line, row in islice(self._records(), self.header.height, None):
                if len(row) != width:
                    is_long = len(row) > width + self.header.unnamed and "".join(row[width:]).strip()
                    if not self._is_sheet and (len(row) < self._least_width or is_long):
                        malformed, first = malformed + 1, first or line
                        continue
                    row = row[:width] + [""] * (width - len(row))
                writer.writerow(row)
        return malformed, first

    def _choose_encoding(self, given: str | None, thorough: bool) -> str:
        if evident := evident_encoding(self.path, given):
            return evident
        with self.path.open("rb") as file:
            start = file.read(2**20)
        # A large file that starts as UTF-8 is not read twice: DuckDB objects if it goes on otherwise.
        if not thorough and len(start) == 2**20 and "\ufffd" not in start.decode("utf-8", "replace")[:-1]:
            return UTF8
        encoding, example = guess_encoding(self.path)
        if example:
            taken = "cp1252" if encoding == UTF8 else encoding
            self.notes.append(
                f"text that is not UTF-8 was read as {taken}, which gives {example[:60]!r}. "
                "If that is wrong, give --encoding."
            )
        return encoding

    def _starts_with_header(self, header_line: str) -> bool:
        with closing(self._lines()) as lines:
            return next(lines) == header_line and not _is_decoration(header_line)

    def _first_rows(self) -> tuple[list[list[str]], bool]:
        rows, cells = [], 0
        with closing(self._records()) as records:
            for _, row in records:
                rows.append(row)
                cells += len(row)
                if len(rows) >= _SAMPLE_ROWS or (cells > _SAMPLE_CELLS and len(rows) > 20):
                    return rows, False
        return rows, True

    def _lines(self) -> Generator[str, None, None]:
        errors = STRAY_BYTES if self._encoding == UTF8 else "strict"
        with self.path.open(encoding=self._encoding, errors=errors) as file:
            try:
                while line := file.readline(limits.MAX_LINE_LENGTH + 1):
                    if len(line) > limits.MAX_LINE_LENGTH:
                        raise UnreadableError(
                            f"it has a line of more than {limits.MAX_LINE_LENGTH:,} characters, which is the "
                            "limit. Check that it is a table with one row on each line."
                        )
                    yield line.replace("\0", "")
            except UnicodeError:
                raise UnreadableError(
                    f"it is not valid {self._encoding} text. Name its encoding with --encoding."
                ) from None

    def _records(self) -> Generator[tuple[int, list[str]], None, None]:
        """Each row that is not blank, with the line on which it starts."""
        with closing(self._lines()) as lines:
            reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
            line = 1
            try:
                for row in reader:
                    if reader.line_num > line and self._has_swallowed_rows(row):
                        raise csv.Error
                    if "".join(row).strip(" \t\n\xa0\x1a") and not (len(row) < 3 and _is_decoration(row[0])):
                        yield line, row
                    line = reader.line_num + 1
            except csv.Error:
                raise UnreadableError(
                    f"a quote on line {line:,} is not closed, or a field there is far too long. "
                    "Correct that line."
                ) from None

    def _has_swallowed_rows(self, row: list[str]) -> bool:
        least = max(len(row) - 1, 1)
        return not self._is_sheet and any(
            re.search(r"\d", part) and part.count(self.delimiter) >= least
            for cell in row
            for part in cell.split("\n")[1:]
        )


def _is_decoration(text: str) -> bool:
    """A code fence, or the line that tells Excel the separator."""
    return text.startswith(("```", "sep="))


def _refuse_other_formats(lines: list[str]) -> None:
    start = "".join(lines[:2]).lstrip().lower()
    if start.startswith("version https://git-lfs"):
        raise UnreadableError("it is a Git LFS pointer, not the data. Run `git lfs pull`.")
    if start.startswith(("<!doctype", "<html", "<?xml")):
        raise NotDataError("it is a web page or XML, not a table. If a download failed, fetch it again.")
    if re.match(r'\{\s*["}]|\[\s*[\[{]', start):
        raise NotDataError(OTHER_JSON)


def _delimiter(lines: list[str]) -> str:
    """The delimiter that splits the most lines into the same number of fields."""
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0])):
        return declared[1]
    bare = [re.sub(r'"[^"]*"', "_", line) for line in lines]

    def agreement(delimiter: str) -> int:
        return max(Counter(filter(None, (line.count(delimiter) for line in bare))).values(), default=0)

    best = max(_DELIMITERS, key=agreement)
    return best if agreement(best) else " " if all(" " in line.strip() for line in bare) else ","
