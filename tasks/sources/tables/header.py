"""Find the header among the first rows, below any title and above any row of tickers or units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low

from tasks.sources.options import ReadOptions
from tasks.sources.tables import vocabulary
from tasks.sources.tables.date_shapes import looks_like_date
from tasks.sources.tables.errors import UnreadableError
from tasks.sources.tables.labels import MISSING, tidy
from tasks.sources.tables.vocabulary import column_key

_SEARCHED_ROWS = 50
Row = Sequence[str]


@dataclass(frozen=True)
class Header:
    """The column names, the rows next to them that are no data, and how many rows they all take."""

    names: tuple[str, ...]
    neighbours: tuple[tuple[str, ...], ...] = ()
    height: int = 1


def find_header(rows: Sequence[Row], options: ReadOptions) -> Header:
    """`rows` are the first rows that are not blank."""
    position = _position(rows, options)
    names = [tidy(name) for name in rows[position]]
    while not names[-1] and len(names) > 1 and not any(_cell(row, len(names) - 1) for row in rows):
        names.pop()
    end = position + 1
    while end < min(len(rows), position + 4) and _continues_header(rows[end], names):
        end += 1
    around = [*rows[position + 1 : end], *rows[max(position - 1, 0) : position]]
    neighbours = tuple(tuple(tidy(_cell(row, column)) for column in range(len(names))) for row in around)
    for row in neighbours:
        if column_key(row[0]) in vocabulary.TIME and not any(row[1:]):
            names[0] = row[0]  # pandas writes the name of the index on a row of its own.
    return Header(tuple(names), neighbours, end)


def _position(rows: Sequence[Row], options: ReadOptions) -> int:
    given = {column_key(name) for field, name in options if field.endswith("_column") and name}
    usual_width = median_low(_filled(row) for row in rows[-_SEARCHED_ROWS:])
    best, best_score = None, (0, False)
    for position, row in enumerate(rows[:_SEARCHED_ROWS]):
        is_wide = _filled(row) >= max(usual_width - 1, min(usual_width, 2))
        if any(map(looks_like_date, row)):
            if is_wide and _filled(row) > 2 and best_score[1]:
                break
            continue
        keys = set(map(column_key, row))
        roles = {vocabulary.ROLE_OF[name] for name in keys - given if name in vocabulary.ROLE_OF}
        score = (len(roles) + len(keys & given), is_wide)
        if best is None or score[::-1] > best_score[::-1]:
            best, best_score = position, score
    if best is None:
        raise UnreadableError("it has no header. Add a first row that names the columns.")
    return best


def _continues_header(row: Row, names: Sequence[str]) -> bool:
    if any(map(looks_like_date, row)):
        return False
    first, cells = column_key(row[0]), [cell.strip() for cell in row if cell.strip()]
    if first in ("ticker", "tickers", "symbol", "symbols") or (first in vocabulary.TIME and len(cells) == 1):
        return True
    if not first and sum(column_key(name) in vocabulary.OPEN for name in names) > 1:
        return True
    return len(cells) > 1 and not any(re.search(r"\d", cell) or cell.lower() in MISSING for cell in cells)


def _filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _cell(row: Row, column: int) -> str:
    return row[column].strip() if column < len(row) else ""
