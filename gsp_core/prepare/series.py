"""Clean time series of any kind, by rules that read what is needed from the data."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from gsp_core.linalg import Array
from gsp_core.prepare import trends
from gsp_core.prepare.cleaning import normal_scores, varies, winsorised
from gsp_core.prepare.cycles import Cycle, distinct_cycles, remove_cycle, strongest_period
from gsp_core.prepare.gaps import fill_gaps

Mask = NDArray[np.bool_]

# Below this share of a well-covered node's readings, most of a node would be imputed.
_LEAST_COVERAGE = 0.25
FEWEST_READINGS = 8
# The steps between two readings of a node with the least coverage. No change is taken over more.
_LONGEST_CHANGE = 4
# A step with under this share of a usual step's readings is a gap in the whole table.
_THIN_STEP = 0.5
# Above the first persistence a series holds fewer than about 15 independent levels, and its correlations are
# spurious (Granger and Newbold, 1974). Three random walks in four are above the second.
_PERSISTENT, _RANDOM_WALK = 0.7, 0.87
# Differencing only one of two nodes weakens their correlation. A node therefore takes the median persistence
# if its own is lower by up to this much, which is the sampling range of a random walk's persistence.
_SCATTER = 0.3
# A table drifts if this share of its nodes are persistent, or have a trend with this share of their variance.
_COMMON, _TRENDS = 0.25, 0.1
# A running total of a random walk needs two differences.
_MOST_DIFFERENCES = 2
_MOST_UNKNOWN_CYCLES = 3
# What is left of a node counts as rounding error below this share of its standard deviation.
_NOTHING_LEFT = 1e-6


@dataclass(frozen=True)
class CycleSearch:
    """Which cycles to remove. Periods are in steps.

    Attributes:
        periods: The periods to consider.
        automatic: Remove only those that the data show, and look for others. Otherwise remove just these.
    """

    periods: Sequence[float] = ()
    automatic: bool = True


@dataclass(frozen=True, eq=False)
class CleanedSeries:
    """The answer of `clean_series`. Nodes are given by their columns in the input.

    Attributes:
        scores: A row for each of `rows` and a column for each of `nodes`, with no missing value.
        rows: The input's rows that are kept.
        nodes: The input's columns that are kept.
        sparse: Columns left out for having too few readings.
        constant: Columns left out because they never vary.
        predictable: Columns left out because nothing remains once cycles and trends are removed.
        transforms: The variance-stabilising transform of each column that needed one.
        differenced: Columns replaced, wholly or mostly, by their changes from step to step.
        partly_differenced: Columns in which those changes hold under half of the variance.
        detrended: Columns that lost a linear trend.
        cycles: The cycles removed from all columns.
        filled: How many of the scores are imputed.
    """

    scores: Array
    rows: NDArray[np.intp]
    nodes: list[int]
    sparse: list[int]
    constant: list[int]
    predictable: list[int] = field(default_factory=list)
    transforms: dict[int, trends.Transform] = field(default_factory=dict)
    differenced: list[int] = field(default_factory=list)
    partly_differenced: list[int] = field(default_factory=list)
    detrended: list[int] = field(default_factory=list)
    cycles: list[Cycle] = field(default_factory=list)
    filled: int = 0


def clean_series(
    values: Array, steps: NDArray[np.int64], clock: Array, search: CycleSearch, breaks: Sequence[int] = ()
) -> CleanedSeries:
    """Turn T x N readings into stationary normal scores, and keep whatever slow variation is stationary.

    Args:
        values: The readings in time order. NaN is a missing one.
        steps: The number of each row. Two rows are neighbours if their numbers differ by 1.
        clock: The time of each row in steps. It differs from `steps` where those skip weekends.
        search: Which cycles to remove.
        breaks: The rows at which a new segment starts, as after a lasting step. Each segment has its own
            level, scale, trend and ranks, and its own cycles' profiles if it covers them twice.

    Returns:
        The scores of the rows and nodes that are kept, and what was done to each node.

    >>> walks = np.random.default_rng(0).normal(size=(500, 3)).cumsum(axis=0) * [1, 1, 0]
    >>> cleaned = clean_series(walks, np.arange(500), np.arange(500.0), CycleSearch())
    >>> cleaned.differenced, cleaned.constant, cleaned.scores.shape
    ([0, 1], [2], (499, 2))
    """
    counts = len(values) - np.isnan(values).sum(axis=0)
    is_sparse = counts < max(_LEAST_COVERAGE * np.quantile(counts, 0.75), FEWEST_READINGS)
    is_constant = ~is_sparse & ~varies(values)
    sparse, constant = np.flatnonzero(is_sparse).tolist(), np.flatnonzero(is_constant).tolist()
    nodes = np.flatnonzero(~is_sparse & ~is_constant)
    if not len(nodes):
        return CleanedSeries(np.empty((0, 0)), np.arange(0), [], sparse, constant)

    # Columns are contiguous, since all work is done a node at a time to keep temporary arrays small.
    series: Array = np.empty((len(values), len(nodes)), order="F")
    transforms = {}
    for column, node in zip(series.T, nodes.tolist(), strict=True):
        # Scaling by a power of two is exact, and keeps the squares of extreme units within range.
        column[:] = np.ldexp(values[:, node], -np.frexp(np.nanmax(np.abs(values[:, node])))[1])
        if (transform := trends.stabilising_transform(column)) != "none":
            column[:], transforms[node] = trends.transformed(column, transform), transform
    segment = segment_numbers(len(values), breaks)
    if segment[-1]:
        for part in _slices(segment):
            _standardise(series[part])
    deviations = np.array([_deviation(column) for column in series.T])
    series, cycles, of_changes, is_trending = _stationary(series, steps, clock, search, segment)
    # A walk's changes are small beside its range, but nowhere near as small as rounding error.
    is_left = np.array([_deviation(column) for column in series.T]) > _NOTHING_LEFT * deviations

    readings = (~np.isnan(series))[:, is_left].sum(axis=1)
    usual = np.median(readings[readings > 0]) if readings.any() else 1
    rows = np.flatnonzero(readings >= _THIN_STEP * usual)
    is_enough = (~np.isnan(series))[rows].sum(axis=0) >= FEWEST_READINGS - _MOST_DIFFERENCES
    kept = is_left & is_enough
    scores = series.T[np.ix_(kept, rows)].T
    del series
    for part in _slices(segment[rows]) if kept.any() else ():
        is_trending[kept] |= _to_scores(scores[part], clock[rows[part]], cycles)
    filled = int(np.isnan(scores).sum())
    fill_gaps(scores)
    return CleanedSeries(
        scores,
        rows,
        nodes[kept].tolist(),
        sorted(sparse + nodes[is_left & ~is_enough].tolist()),
        constant,
        nodes[~is_left].tolist(),
        {node: transforms[node] for node in nodes[kept].tolist() if node in transforms},
        nodes[kept & (of_changes >= 0.5)].tolist(),
        nodes[kept & (of_changes > 0) & (of_changes < 0.5)].tolist(),
        nodes[kept & is_trending].tolist(),
        distinct_cycles(cycles, float(clock[-1] - clock[0]), search.periods),
        filled,
    )


def segment_numbers(rows: int, breaks: Sequence[int]) -> NDArray[np.intp]:
    """The segment of each row, counted from 0, where a new one starts at each of `breaks`.

    >>> segment_numbers(5, [0, 3]).tolist()
    [0, 0, 0, 1, 1]
    """
    return np.searchsorted(sorted({row for row in breaks if row > 0}), np.arange(rows), side="right")


def _slices(segment: NDArray[np.intp]) -> list[slice]:
    bounds = [0, *(np.flatnonzero(np.diff(segment)) + 1).tolist(), len(segment)]
    return [slice(start, end) for start, end in pairwise(bounds)]


def _standardise(series: Array) -> None:
    """Give each column mean 0 and variance 1 in place, judged without its spikes. A constant becomes 0."""
    for column, moves in zip(series.T, varies(series), strict=True):
        bounded = winsorised(column)
        column[:] = (column - np.nanmean(bounded)) / np.nanstd(bounded) if moves else 0 * column


def drifts(values: Array) -> bool:
    """Whether at least a quarter of these T x N series are random walks or have a significant trend."""
    moving = [
        trends.persistence(one) > _PERSISTENT or trends.linear_trend(one)[1] > _TRENDS for one in values.T
    ]
    return bool(np.mean(moving) >= _COMMON)


def _stationary(
    series: Array, steps: NDArray[np.int64], clock: Array, search: CycleSearch, segment: NDArray[np.intp]
) -> tuple[Array, list[Cycle], Array, Mask]:
    """Remove cycles and random walks.

    Cycles are removed first, since a slow one resembles a random walk, and refitted after any differencing.

    Returns:
        The series, the cycles, each node's largest `_share_of_changes`, and which nodes lost a trend.
    """
    most, is_trending = np.zeros(series.shape[1]), np.zeros(series.shape[1], dtype=bool)
    parts = _slices(segment)
    steps = steps + segment * _LONGEST_CHANGE  # No change is taken across a break.
    differences = 0
    while True:
        residuals = series.copy(order="F")
        cycles = _remove_cycles(residuals, clock, search)
        persistence = [[trends.persistence(column) for column in residuals[part].T] for part in parts]
        shares = _share_of_changes(np.average(persistence, axis=0, weights=[p.stop - p.start for p in parts]))
        if differences == _MOST_DIFFERENCES or not shares.any():
            return residuals, cycles, most, is_trending
        for node in np.flatnonzero(shares):
            column, share = residuals[:, node], shares[node]
            # Each part is weighed by the other's standard deviation, to hold its share of the variance.
            of_changes = np.sqrt(share) * _deviation(winsorised(column))
            of_level = np.sqrt(1 - share) * _deviation(winsorised(_changes(column, steps)))
            # What the mixture kept of a trend would be too faint to detect, and yet link all that share it.
            line = np.concatenate([trends.linear_trend(column[part])[0] for part in parts])
            is_trending[node] |= share < 1 and line.any()
            mixed = of_changes * _changes(series[:, node], steps) + of_level * (series[:, node] - line)
            series[:, node] = mixed / (of_changes + of_level or 1)
        most = np.maximum(most, shares)
        differences += 1


def _share_of_changes(persistence: Array) -> Array:
    """The share of each node's variance that its changes should hold, in place of its level.

    This is quasi-differencing. The share rises smoothly with persistence: at a threshold, a few new readings
    could switch a node between its level and its changes, and the graph with it.

    >>> _share_of_changes(np.array([0.1, 0.2, 0.3, 0.785, 0.9])).round(2).tolist()
    [0.0, 0.0, 0.0, 0.25, 1.0]
    """
    pooled = np.clip(np.median(persistence), persistence, persistence + _SCATTER)
    return ((pooled - _PERSISTENT) / (_RANDOM_WALK - _PERSISTENT)).clip(0, 1) ** 2


def _changes(column: Array, steps: NDArray[np.int64]) -> Array:
    """The change per step since the node's last reading, unless that lies too far back."""
    rows = np.flatnonzero(~np.isnan(column))
    distances = np.diff(steps[rows])
    changes = np.full(len(column), np.nan)
    changes[rows[1:]] = np.where(distances <= _LONGEST_CHANGE, np.diff(column[rows]) / distances, np.nan)
    return changes


def _remove_cycles(series: Array, clock: Array, search: CycleSearch) -> list[Cycle]:
    tried = (remove_cycle(series, clock, period, test=search.automatic) for period in sorted(search.periods))
    cycles = [cycle for cycle in tried if cycle]
    for _ in range(_MOST_UNKNOWN_CYCLES if search.automatic else 0):
        period = strongest_period(series, clock)
        if period is None or (cycle := remove_cycle(series, clock, period)) is None:
            break
        cycles.append(cycle)
    return cycles


def _to_scores(series: Array, clock: Array, cycles: Sequence[Cycle]) -> Mask:
    """Replace each column by detrended normal scores of unit variance, in place. Return which had a trend.

    Subtracting a cycle breaks ties, such as the zeros of rare counts, in an order that all nodes share. Ranks
    magnify that order, so the cycles are removed from the scores once more, and trends only from the scores.
    """
    for column in series.T:
        column[:] = normal_scores(column[:, None])[:, 0]
    for cycle in cycles:
        remove_cycle(series, clock, cycle.period, test=False)
    is_trending = np.zeros(series.shape[1], dtype=bool)
    for node, column in enumerate(series.T):
        line, share = trends.linear_trend(column)
        column -= line
        is_trending[node] = share > 0
    _standardise(series)
    return is_trending


def _deviation(column: Array) -> float:
    return 0.0 if np.isnan(column).all() else float(np.nanstd(column))
