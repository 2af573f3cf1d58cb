"""Count once the trips that two deliveries both hold. A delivery is a file, or a member or sheet of one.

Two fleets in the same hours and zones must add up, and a month beside its own parts must not. They differ in
their cells, the tallies of one hour and place: copies agree on a cell's count and on its `checksum` of the
trips' times. Where checksums say nothing, as in tables of counts, nearly all cells must agree on the count.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from graphtide.tasks.common.reasons import DELIVERED_TWICE
from graphtide.tasks.common.words import listed
from graphtide.tasks.io.tables.ledger import Ledger
from graphtide.tasks.sources.pickups.records import PickupFile

# Copies agree in all cells but those that a cut between two files, or a correction, runs through.
_AGREEMENT = 0.9
# Agreeing checksums count as proof once chance would give them less than once in a million times.
_SURPRISE = np.log(1e6)
# Equal counts alone prove a copy in this many cells, or in all cells of a delivery that has at least three.
_FEWEST_CELLS, _FEWEST_OF_ALL = 10, 3
# Pairs of deliveries that agree in under this share of the cells between their first and last match are not
# compared. Trips timed to the minute agree by chance in up to one cell in sixty.
_CHANCE = 0.05
_NAMED_ORIGINALS = 12


def drop_repeated_deliveries(tallies: pd.DataFrame, ledger: Ledger[PickupFile]) -> pd.DataFrame:
    """Take from each delivery what a larger one holds too."""
    if len(ledger.paths) == 1 and not tallies.part.any():
        return tallies
    spans = tallies.groupby(["piece", "part"]).time.agg(["min", "max"]).sort_values("min")
    if (spans["min"].to_numpy()[1:] > spans["max"].to_numpy()[:-1]).all():
        return tallies
    delivery = _rank_deliveries(tallies, ledger)
    by_hour = pd.Series(delivery).groupby(tallies.time.to_numpy())
    is_shared = (by_hour.transform("min") < by_hour.transform("max")).to_numpy()
    if not is_shared.any():
        return tallies
    cells = _cells(tallies[is_shared].assign(delivery=delivery[is_shared]))
    sizes = np.bincount(delivery, tallies.pickups > 0)
    repeated, originals = np.full(len(cells), np.nan), set()
    for original, copy in _copies(cells, sizes):
        repeated[copy.index] = np.fmax(repeated[copy.index], np.minimum(copy.pickups, copy.pickups_there))
        originals.add((_name(original, ledger), _name(copy, ledger)))
    if not originals:
        return tallies
    is_gone = repeated >= cells.pickups
    repeated = np.nan_to_num(repeated)
    # A row of counts stays where only a part of its count is repeated.
    rows = np.where(is_gone, cells["rows"], np.where(cells["rows"] == cells.pickups, repeated, 0)).astype(int)
    ledger.drop(cells.assign(rows=rows), rows > 0, DELIVERED_TWICE, named=True)
    for original in sorted({original for original, _ in originals})[:_NAMED_ORIGINALS]:
        copies = listed(sorted(copy for of, copy in originals if of == original), 4)
        ledger.warnings.append(f"Rows of {original} were delivered again in {copies}, and count once.")
    left = cells.assign(rows=cells["rows"] - rows, pickups=cells.pickups - repeated)[~is_gone]
    return pd.concat([tallies[~is_shared], left[tallies.columns]], ignore_index=True)


def _rank_deliveries(tallies: pd.DataFrame, ledger: Ledger[PickupFile]) -> np.ndarray:
    """Number each tally's delivery: the largest first, and equal ones by name."""
    code, _ = pd.factorize(
        ledger.rank_by_path(tallies) * (int(tallies.part.max()) + 1) + tallies.part, sort=True
    )
    return np.argsort(np.argsort(-np.bincount(code, tallies.pickups), kind="stable"))[code]


def _cells(tallies: pd.DataFrame) -> pd.DataFrame:
    """One row for each cell and delivery, in that order. Cells are numbered in order of time."""
    cell = tallies.groupby(["time", "zone", "lat", "lon"], observed=True, dropna=False).ngroup().to_numpy()
    keys = cell * (tallies.delivery.max() + 1) + tallies.delivery.to_numpy()
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    sums = {name: np.add.reduceat(tallies[name].to_numpy()[order], starts) for name in ("pickups", "rows")}
    checksum = np.bitwise_xor.reduceat(tallies.checksum.to_numpy()[order], starts)
    first = order[starts]
    return tallies.iloc[first].assign(cell=cell[first], checksum=checksum, **sums).reset_index(drop=True)


def _copies(cells: pd.DataFrame, sizes: np.ndarray) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """Each original, with the cells of a copy that it holds too, and its own count as `pickups_there`."""
    cells = cells.assign(sum_of=_whole_of_parts(cells))
    filled = cells[cells.pickups > 0]
    equal_to = filled.groupby(["cell", "pickups", "checksum"]).delivery.transform("min")
    matches = filled.assign(original=equal_to.where(equal_to < filled.delivery, filled.sum_of))
    spans = matches[matches.original >= 0].groupby(["original", "delivery"]).cell.agg(["min", "max", "size"])
    positions = cells.groupby("delivery").indices
    numbers = {delivery: cells.cell.to_numpy()[at] for delivery, at in positions.items()}
    for (first, second), start, end, size in spans.itertuples():
        between = np.ptp(numbers[second].searchsorted([start, end + 1]))
        if size < max(_FEWEST_OF_ALL, _CHANCE * between):
            continue
        original, other = cells.iloc[positions[first]], cells.iloc[positions[second]]
        there = original.set_index("cell")[["pickups", "checksum"]].add_suffix("_there")
        other = other[other.time.isin(original.time)].join(there, on="cell")
        if _is_copy(original, other[other.pickups > 0], sizes[second]):
            differs = (other.pickups == other.pickups_there) & (other.checksum != other.checksum_there)
            yield original, other[other.pickups_there.notna() & ~differs]


def _whole_of_parts(cells: pd.DataFrame) -> np.ndarray:
    """For each cell, the largest delivery if the others add up to it exactly, or else -1."""
    starts = np.flatnonzero(np.diff(cells.cell, prepend=-1))
    pickups, delivery = cells.pickups.to_numpy(), cells.delivery.to_numpy()
    is_sum = np.add.reduceat(pickups, starts) == 2 * pickups[starts]
    is_sum &= np.bitwise_xor.reduceat(cells.checksum.to_numpy(), starts) == 0
    whole = np.where(is_sum, delivery[starts], -1)[cells.cell]
    return np.where(whole == delivery, -1, whole)


def _is_copy(original: pd.DataFrame, other: pd.DataFrame, size: float) -> bool:
    """`other` holds a delivery's cells in the original's hours, and `size` counts all of its cells."""
    is_as_many = other.pickups == other.pickups_there
    is_same = is_as_many & (other.checksum == other.checksum_there)
    agreeing = (is_same | (other.sum_of == original.delivery.iloc[0])).sum()
    if agreeing >= _AGREEMENT * len(other) and agreeing >= min(_FEWEST_CELLS, max(size, _FEWEST_OF_ALL)):
        return True
    # A part whose trips are spread over all hours agrees only in the cells that it holds whole.
    as_many, alike = (
        original.groupby(keys).cell.transform("size") for keys in ("pickups", ["pickups", "checksum"])
    )
    surprise = np.log(as_many / alike)[original.cell.isin(other.cell[is_same])].sum()
    return bool(is_same.sum() >= _AGREEMENT * is_as_many.sum() and surprise >= _SURPRISE)


def _name(cells: pd.DataFrame, ledger: Ledger[PickupFile]) -> str:
    piece, part = cells.piece.iloc[0], cells.part.iloc[0]
    inner = ledger.files[piece].parts[part]
    return f"{ledger.paths[piece]} ({inner})" if inner else ledger.paths[piece]
