"""The header of a table of series, which may have units, several levels of names, or a time in each name."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from graphtide.tasks.io.tables import vocabulary
from graphtide.tasks.io.tables.date_shapes import looks_like_date
from graphtide.tasks.io.tables.header import (
    Header,
    Row,
    check_header_rows,
    count_filled,
    header_position,
    names_of,
    numbered_header,
)
from graphtide.tasks.io.tables.labels import MISSING, tidy
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.io.tables.periods import is_figure, looks_like_time, time_in_name

# Below its names, a logger writes at most a unit, a statistic, a height and the like.
_MOST_EXTRA_ROWS = 6
_SEARCHED_ROWS, _JUDGED_CELLS = 50, 100


def find_series_header(rows: Sequence[Row], options: ReadOptions) -> Header:
    """`rows` are the first rows that are not blank."""
    given = options.header_rows
    if given == 0:
        return numbered_header(rows)
    is_placed = given and options.skip_rows is not None
    searched = rows[:given] if is_placed else rows
    position = _row_of_times(searched, rows)
    if position is None:
        position = header_position(rows, options, len(searched))
    names, unnamed = names_of(rows, position)
    end = _end_of_header(rows, position, names)
    top = position
    if given:
        top = 0 if is_placed else min(position, max(0, end - given))
        check_header_rows(rows, position, top + given)
        end = max(end, top + given)
    below = [_padded(row, len(names)) for row in rows[position + 1 : end]]
    above = [_padded(row, len(rows[position])) for row in rows[:position][::-1]]
    names, levels_above = _with_levels(names, below, above)
    header = Header(tuple(names), height=end, unnamed=unnamed, top=min(top, position - levels_above))
    return replace(header, names=("", *names)) if _has_row_labels(rows[position], rows[end:]) else header


def _row_of_times(searched: Sequence[Row], rows: Sequence[Row]) -> int | None:
    """The first row as wide as any, if its names are mostly times and those of the next row are not."""
    widest = max(map(count_filled, rows[:_SEARCHED_ROWS]))
    for position, row in enumerate(searched[:_SEARCHED_ROWS]):
        if count_filled(row) >= widest - 1:
            dates = (sum(map(looks_like_date, one[-_JUDGED_CELLS:])) for one in rows[position + 1 :][:1])
            times = {time_in_name(cell) for cell in row[-_JUDGED_CELLS:]} - {None}
            is_header = len(times) > 2 and 2 * len(times) > len(row[-_JUDGED_CELLS:])
            return position if is_header and 2 * sum(dates) < len(times) else None
    return None


def _end_of_header(rows: Sequence[Row], position: int, names: Sequence[str]) -> int:
    """The position of the first row of data: the first with a figure or, below names that repeat, a time."""
    following = rows[position + 1 : position + 2 + _MOST_EXTRA_ROWS]
    if _repeat(names):
        dated = (at for at, row in enumerate(following) if looks_like_date(row[0]))
        if (extra := next(dated, None)) is not None:
            return position + 1 + extra
    for extra, row in enumerate(following):
        if any(map(is_figure, row)):
            return position + 1 + extra
        if any(cell.strip().lower() in MISSING - {"", "-", "--", "none"} for cell in row):
            break
    return position + 1


def _with_levels(names: list[str], below: list[list[str]], above: list[list[str]]) -> tuple[list[str], int]:
    """Join rows of the header while names repeat, as in `temp / alder`. Also count the rows `above` used.

    A name over merged cells is written only in the first of them.
    """
    alone = [row for row in below if count_filled(row) == 1 and row[0]]
    levels, used = [names], 0
    for row in below:
        if row not in alone and _tells_apart(levels, [*levels, row]):
            levels.append(row)
    for row in above:
        if not _tells_apart(levels, [row[: len(names)], *levels]):
            break
        levels, used = [row[: len(names)], *levels], used + 1
    joined = _joined(levels)
    if levels[1:]:
        joined[0] = next((level[0] for level in levels if level[0]), "")
    # pandas writes the name of the index on a row of its own.
    if alone and (levels[1:] or not names[0] or vocabulary.column_key(alone[0][0]) in vocabulary.TIME):
        joined[0] = alone[0][0]
    return joined, used


def _tells_apart(levels: list[list[str]], more: list[list[str]]) -> bool:
    """Whether names repeat or are lacking, and the further level gives each column its own."""
    before, after = _joined(levels)[1:], _joined(more)[1:]
    is_unclear = _repeat(before) or before.count("") > 1
    return is_unclear and len(set(after) - {""}) > len(set(before) - {""})


def _joined(levels: list[list[str]]) -> list[str]:
    *upper, last = levels
    spread = [row[:1] + list(accumulate(row[1:], _own_or_left)) for row in upper]
    return [" / ".join(filter(None, parts)) for parts in zip(*spread, last, strict=True)]


def _own_or_left(left: str, name: str) -> str:
    return name or left


def _repeat(names: Sequence[str]) -> bool:
    filled = list(filter(None, names))
    return len(set(filled)) < len(filled)


def _has_row_labels(names: Row, data: Sequence[Row]) -> bool:
    """Whether each row starts with a label that the header leaves out, as R writes a table."""
    if len(data) < 2 or any(len(row) != len(names) + 1 for row in data) or not any(row[-1] for row in data):
        return False
    labels = [row[0].strip() for row in data]
    if all(map(str.isdecimal, labels)) and not any(map(looks_like_time, labels[:1])):
        is_numbered = all(int(one) < int(other) for one, other in pairwise(labels))
        return is_numbered and (looks_like_time(data[0][1]) or not _names_a_time(names[0]))
    is_named = looks_like_time(labels[0]) or all(map(time_in_name, names))
    return is_named and len(set(labels)) == len(labels) and len(names) > 2 and not _names_a_time(names[0])


def _names_a_time(name: str) -> bool:
    return vocabulary.column_key(name) in vocabulary.TIME or bool(re.search("(?i)step|year|month", name))


def _padded(row: Row, width: int) -> list[str]:
    return [*map(tidy, row[:width]), *[""] * (width - len(row))]
