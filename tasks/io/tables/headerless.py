"""Name the columns of price bars that have no header, as exchanges and trading programs export them."""

import re
from collections.abc import Sequence
from itertools import permutations

import numpy as np

from graphtide.tasks.io.tables.date_shapes import CLOCK_ALONE, EPOCH, looks_like_date

_CHECKED_ROWS = 200
_PRICE = re.compile(r"\s*(?=[0.,]*[1-9])\d+([.,]\d+)?([eE]-?\d\d?)?\s*")


def name_bars(rows: Sequence[Sequence[str]]) -> tuple[str, ...] | None:
    """Names for rows of a time and four prices, perhaps with a ticker before and a clock between.

    The high and the low are the two that enclose the others in every row. Of those, the open comes first.
    """
    first = [cell.strip() for cell in rows[0]]
    times = [at for at, cell in enumerate(first[:2]) if looks_like_date(cell) or EPOCH.fullmatch(cell)]
    if not times:
        return None
    names = ["ticker" if re.search("[A-Za-z]", first[0]) else ""] * times[0] + ["date"]
    if first[len(names) :] and CLOCK_ALONE.fullmatch(first[len(names)]):
        names.append("time")
    cells = [row[len(names) : len(names) + 4] for row in rows[:_CHECKED_ROWS] if len(row) == len(first)]
    # A few rows may have a faulty cell. They are dropped later, and say nothing about the columns.
    sound = [row for row in cells if len(row) == 4 and all(map(_PRICE.fullmatch, row))]
    prices = np.array([[float(cell.replace(",", ".")) for cell in row] for row in sound])
    if 2 * len(sound) <= len(cells) or not _move_together(prices):
        return None
    # The usual order comes first, since it also fits bars that never move.
    for high, low in [(1, 2), *permutations(range(4), 2)]:
        if (prices[:, high] == prices.max(axis=1)).all() and (prices[:, low] == prices.min(axis=1)).all():
            others = iter(("open", "close"))
            names += [{high: "high", low: "low"}.get(at) or next(others) for at in range(4)]
            return tuple(names + [""] * (len(first) - len(names)))
    return None


def _move_together(prices: np.ndarray) -> bool:
    """A bar's usual range is far below half its price. Four unrelated columns may be ordered as well."""
    return bool(np.median(prices.max(axis=1) / prices.min(axis=1)) < 1.5)
