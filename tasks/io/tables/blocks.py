"""Find the tables in a text file that holds several, one below the other."""

import csv
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from graphtide.tasks.io.tables.labels import MISSING, tidy
from graphtide.tasks.io.tables.periods import is_figure

# A table of places or of current values above the readings has far fewer rows than they have.
_LEAST_SHARE = 0.5


@dataclass
class Block:
    """Lines count from 1. The block begins at `start`, has its header at `header` and its rows at `data`."""

    start: int
    header: int = 0
    data: int = 0
    title: str = ""
    names: tuple[str, ...] = ()
    rows: int = 0
    first_row: tuple[str, ...] = ()

    def describe(self) -> str:
        what = repr(self.title[:60]) if self.title else f"one of {', '.join(filter(None, self.names[:4]))}"
        return f"{what} (--skip-rows {self.header - 1})"

    def continues(self, first: "Block") -> bool:
        """Whether this is more of the same table: no new title, and at most some columns more or fewer."""
        own, others = set(self.names), set(first.names)
        is_alike = self.matches(first) or (
            len(own) == len(self.names)
            and len(others) == len(first.names)
            and (own <= others or own >= others)
        )
        return (
            bool(own and others)
            and self.title in ("", first.title)
            and is_alike
            and not self._restates(first)
        )

    def _restates(self, first: "Block") -> bool:
        """Whether it starts at the same time with other numbers throughout, as another measure does."""
        pairs = list(zip(self.first_row[1:], first.first_row[1:], strict=False))
        are_others = len(pairs) > 2 and all(own != other and is_figure(own) for own, other in pairs)
        return are_others and self.first_row[0] == first.first_row[0]

    def matches(self, first: "Block") -> bool:
        """Whether the columns are the same. The USGS starts a column's name with a number for each site."""
        own, others = ([re.sub(r"^\d+_", "", name) for name in block.names] for block in (self, first))
        return own == others


def find_blocks(lines: Iterable[tuple[int, str]], delimiter: str) -> list[Block]:
    """Split numbered lines wherever a header stands between two rows of data."""
    gap = re.escape(delimiter)
    has_figure = re.compile(rf'(?:^|{gap})[ "]*[-+]?\.?\d[-+\d.,:/ TZeE]*"?\s*(?:{gap}|$)').search
    blocks: list[Block] = []
    between: list[tuple[int, str]] = []
    last, is_quoted = "", False
    for number, line in lines:
        was_quoted, is_quoted = is_quoted, is_quoted != bool(line.count('"') % 2)
        if was_quoted:
            continue
        if delimiter not in line or line.startswith("#") or not has_figure(line):
            between.append((number, line))
            continue
        if between or not blocks:
            block = _headed(between, _cells(line, delimiter), delimiter) or Block(number)
            if not blocks or (block.names and _is_apart(block, blocks[-1], _cells(last, delimiter))):
                block.data, block.first_row = number, tuple(_cells(line, delimiter))
                blocks.append(block)
            between = []
        blocks[-1].rows += 1
        last = line
    return blocks


def main_block(blocks: Sequence[Block], *, is_chosen: bool) -> Block:
    """The first of the long tables, or simply the first if the user has `chosen` where to start."""
    if is_chosen:
        return next((block for block in blocks if block.names), blocks[0])
    rows = [block.rows for block in blocks]
    for position, block in enumerate(blocks):
        if block.rows + sum(other.rows for other in blocks[position + 1 :] if other.continues(block)) >= (
            _LEAST_SHARE * max(rows)
        ):
            return block
    raise AssertionError("the longest block qualifies")


def _headed(between: Sequence[tuple[int, str]], row: Sequence[str], delimiter: str) -> Block | None:
    """The block that these lines begin, if one of them names the columns of `row`."""
    title = ""
    for number, line in between:
        if line.startswith("#"):
            continue
        cells = _cells(line, delimiter)
        named = sum(cell.lower() not in MISSING for cell in cells)
        if named >= max(2, sum(map(bool, row)) - 1):
            while not cells[-1]:
                cells.pop()
            return Block(between[0][0], number, title=title, names=tuple(cells))
        if named:
            title = " ".join(filter(None, cells))
    return None


def _is_apart(block: Block, before: Block, last_row: Sequence[str]) -> bool:
    """Whether more than a row of words speaks for a header: a title, another width, or known names."""
    width = max((position + 1 for position, cell in enumerate(last_row) if cell), default=0)
    shared = len(set(block.names) & set(before.names))
    is_after_gap = block.header > block.start and bool(block.title or shared or not before.names)
    return is_after_gap or shared > 1 or not width <= len(block.names) <= len(last_row)


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return list(
            map(tidy, next(csv.reader([line.strip("\r\n")], delimiter=delimiter, skipinitialspace=True)))
        )
    except csv.Error:
        return []
