"""Delimited text: its dialect, its first rows, and a tidy copy for files that DuckDB cannot parse."""

import csv
import re
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

from graphtide.tasks.common.words import listed
from graphtide.tasks.io.tables import limits
from graphtide.tasks.io.tables.blocks import Block, find_blocks, main_block
from graphtide.tasks.io.tables.encoding import STRAY_BYTES, UTF8, evident_encoding, guess_encoding
from graphtide.tasks.io.tables.errors import EmptyError, NotDataError, UnreadableError
from graphtide.tasks.io.tables.header import find_header
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.io.tables.periods import is_figure
from graphtide.tasks.io.tables.series_header import find_series_header

# Ties go to the earlier one: a comma may be a decimal mark, and a space part of a time.
_DELIMITERS = "\t;|,"
_SAMPLE_ROWS = 1_000
_SAMPLE_CELLS = 200_000
# A header that is written as a comment has its units below it, and little else.
_COMMENTED_HEADER_ROWS = 3
OTHER_JSON = "it is JSON, but not an object on each line. Save it as JSON Lines, CSV or Parquet."


class TextFile:
    """A text file's header and first rows.

    `is_plain` says that its start is regular enough for DuckDB to try the file as it is. A file `of_series`
    may hold several tables. `skipped_lines` counts the lines above the header, unless all are comments, and
    `unread_rows` the rows of later tables that have no title to set them apart.
    """

    def __init__(
        self, path: Path, options: ReadOptions, *, is_sheet: bool, thorough: bool, of_series: bool = False
    ) -> None:
        self.path, self._is_sheet, self._options, self._of_series = path, is_sheet, options, of_series
        self.notes: list[str] = []
        self._encoding = UTF8 if is_sheet else self._choose_encoding(options.encoding, thorough)
        self._skipped = options.skip_rows or 0
        self._end: int | None = None
        self._later: list[Block] = []
        self.unread_rows = 0
        if of_series and options.header_rows != 0:
            self._skipped += self._count_comments()
        self._comments = self._skipped - (options.skip_rows or 0)
        with closing(self._lines()) as lines:
            start = list(islice(filter(str.strip, lines), 60))
        if not is_sheet:
            _refuse_other_formats(start)
        self.delimiter = "," if is_sheet else options.delimiter or _delimiter(start)
        self._read_start(start, thorough)
        if of_series and not self.is_plain and self._choose_block():
            self._read_start(start, thorough=True)
            self._add_later_columns()

    def _read_start(self, start: list[str], thorough: bool) -> None:
        is_sheet, options = self._is_sheet, self._options
        numbers, rows, is_whole = self._first_rows()
        if not rows and options.skip_rows:
            raise UnreadableError(f"it has no rows below the {options.skip_rows:,} that --skip-rows skips.")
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
        self.header = (find_series_header if self._of_series else find_header)(rows, options)
        above = numbers[self.header.top] - 1
        self.skipped_lines = above if self.header.top or self._skipped > self._comments else 0
        self.head = rows[self.header.height :]
        width = len(self.header.names)
        if self.header.is_inferred:
            named = ", ".join(name or "(unused)" for name in self.header.names[:7])
            self.notes.append(f"it has no header; by their values, its first columns were read as {named}.")
        widths = Counter(map(len, self.head))
        # Where most rows leave out their last fields, that is the format and not damage.
        self._least_width = 0 if is_sheet else min(width, max(widths, key=widths.__getitem__, default=width))
        self.is_plain = (
            not (thorough or is_whole or is_sheet or self._skipped)
            and self._encoding == UTF8
            and self.header.height <= 1
            and set(widths) == {width} == {len(rows[0])}
            and self._starts_with_header(start[0])
            and not any(f'{self.delimiter} "' in line for line in start)
        )

    def _count_comments(self) -> int:
        """The lines that start with `#` at the top, but for the last few if the header may be among them."""
        with closing(self._lines()) as lines:
            count, following = 0, ""
            for following in lines:
                if not following.startswith("#") and (following.strip() or not count):
                    break
                count += 1
        is_data = count and any(map(is_figure, re.split(r'[\t;|,"\s]', following)))
        return max(0, count - _COMMENTED_HEADER_ROWS) if is_data else count

    def _choose_block(self) -> bool:
        """Keep to the main table and those that continue it. Return whether the file has several."""
        with closing(self._lines()) as lines:
            blocks = find_blocks(enumerate(lines, self._skipped + 1), self.delimiter)
        if len(blocks) < 2 or self._options.header_rows == 0:
            return False
        if not blocks[0].names and blocks[0].rows > 2 * _COMMENTED_HEADER_ROWS:
            blocks[0].names = self.header.names  # Names that are numbers look like data.
        self._main = main = main_block(blocks, is_chosen=self._options.skip_rows is not None)
        self._later = blocks[blocks.index(main) + 1 :]
        if main is not blocks[0]:
            self._skipped = main.header - 1
        self._end = self._later[0].start - 1 if self._later else None
        unread = [block for block in self._later if not block.continues(main)]
        earlier = [block for block in blocks[: blocks.index(main)] if block.header and block.rows > 1]
        # A table without a title may be the same feed in a new form, whichever table the user chose.
        untitled = [block for block in unread if not block.title]
        self.unread_rows = sum(block.rows for block in untitled)
        if others := [*earlier, *unread] if self._options.skip_rows is None else untitled:
            self.notes.append(
                f"it holds several tables, and only the one at line {main.header or 1:,} was read. "
                f"The others: {listed((block.describe() for block in others), 4)}."
            )
        return True

    def _add_later_columns(self) -> None:
        """Extend the header by the columns that only the tables which continue the main one have."""
        for block in self._later:
            if block.continues(self._main) and not block.matches(self._main):
                new = (name for name in block.names if name not in self._main.names)
                added = (name for name in new if name not in self.header.names)
                self.header = replace(self.header, names=(*self.header.names, *added))

    def _later_rows(self) -> Iterator[tuple[int, list[str]]]:
        """The rows of the tables that continue the main one, with their cells in its order."""
        blocks, block, order, is_wanted = self._later[::-1], self._main, None, False
        for line, row in self._records(self._end or 0, None):
            while blocks and blocks[-1].start <= line:
                block = blocks.pop()
                is_wanted = block.continues(self._main)
                places = {name: place for place, name in enumerate(block.names)}
                order = None if block.matches(self._main) else [*map(places.get, self.header.names)]
            if is_wanted and line >= block.data:
                if order and len(row) >= len(block.names):
                    yield line, ["" if place is None else row[place] for place in order]
                else:
                    yield line, row if order is None else row[:1]

    def write_tidy(self, target: Path) -> tuple[int, int | None]:
        """Write the data rows as regular CSV. Return the number of malformed rows, and the first's line."""
        width = len(self.header.names)
        malformed, first = 0, None
        with target.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL)
            writer.writerow(range(width))
            rows = islice(self._records(self._skipped, self._end), self.header.height, None)
            for line, row in chain(rows, self._later_rows() if self._later else ()):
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

    def _first_rows(self) -> tuple[list[int], list[list[str]], bool]:
        """Their lines, their cells, and whether there are no more."""
        numbers, rows, cells = [], [], 0
        with closing(self._records(self._skipped, self._end)) as records:
            for number, row in records:
                numbers.append(number)
                rows.append(row)
                cells += len(row)
                if len(rows) >= _SAMPLE_ROWS or (cells > _SAMPLE_CELLS and len(rows) > 20):
                    return numbers, rows, False
        return numbers, rows, True

    def _lines(self, skipped: int | None = None) -> Generator[str, None, None]:
        to_skip = self._skipped if skipped is None else skipped
        errors = STRAY_BYTES if self._encoding == UTF8 else "strict"
        with self.path.open(encoding=self._encoding, errors=errors) as file:
            try:
                while line := file.readline(limits.MAX_LINE_LENGTH + 1):
                    if len(line) > limits.MAX_LINE_LENGTH:
                        raise UnreadableError(
                            f"it has a line of more than {limits.MAX_LINE_LENGTH:,} characters, which is the "
                            "limit. Check that it is a table with one row on each line."
                        )
                    if to_skip:
                        to_skip -= 1
                    else:
                        yield line.replace("\0", "")
            except UnicodeError:
                raise UnreadableError(
                    f"it is not valid {self._encoding} text. Name its encoding with --encoding."
                ) from None

    def _records(self, skipped: int, end: int | None) -> Generator[tuple[int, list[str]], None, None]:
        """Each row that is not blank, up to line `end`, with the line on which it starts."""
        with closing(self._lines(skipped)) as lines:
            wanted = lines if end is None else islice(lines, end - skipped)
            reader = csv.reader(wanted, delimiter=self.delimiter, skipinitialspace=True)
            line = skipped + 1
            try:
                for row in reader:
                    if skipped + reader.line_num > line and self._has_swallowed_rows(row):
                        raise csv.Error
                    if "".join(row).strip(" \t\n\xa0\x1a") and not (len(row) < 3 and _is_decoration(row[0])):
                        yield line, row
                    line = skipped + reader.line_num + 1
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
