"""Clean time series of any kind, by rules that read what is needed from the data."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gsp_core.linalg import Array
from gsp_core.prepare import trends
from gsp_core.prepare.cleaning import normal_scores, varies
from gsp_core.prepare.cycles import Cycle, remove_cycle, strongest_period
from gsp_core.prepare.gaps import fill_gaps

Mask = NDArray[np.bool_]

# Below this share of a well-covered node's readings, most of a node would be imputed.
_LEAST_COVERAGE = 0.25
FEWEST_READINGS = 8
# A step with under this share of a usual step's readings is a gap in the whole table.
_THIN_STEP = 0.5
# Above the first persistence a series holds fewer than about 15 independent levels, and its correlations are
# spurious (Granger and Newbold, 1974). Above the second it is differenced along with others that are.
_RANDOM_WALK, _NEARLY_RANDOM_WALK = 0.7, 0.4
# The share of a node's variance above which a linear trend is removed.
_TRENDS = 0.1
# Nodes correlate best when treated alike, so once this share need a treatment, borderline ones get it too.
_COMMON = 0.25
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
        differenced: Columns replaced by their changes from step to step.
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
    detrended: list[int] = field(default_factory=list)
    cycles: list[Cycle] = field(default_factory=list)
    filled: int = 0


def clean_series(values: Array, steps: NDArray[np.int64], clock: Array, search: CycleSearch) -> CleanedSeries:
    """Turn T x N readings into stationary normal scores, and keep whatever slow variation is stationary.

    Args:
        values: The readings in time order. NaN is a missing one.
        steps: The number of each row. Two rows are neighbours if their numbers differ by 1.
        clock: The time of each row in steps. It differs from `steps` where those skip weekends.
        search: Which cycles to remove.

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
    deviations = _standard_deviations(series)
    series, cycles, is_differenced = _stationary(series, steps, clock, search)
    is_trending = _with_borderline(np.array([trends.linear_trend(one)[1] for one in series.T]), _TRENDS, -1)
    _remove_trends(series, is_trending)
    # A walk's changes are small beside its range, but nowhere near as small as rounding error.
    is_left = _standard_deviations(series) > _NOTHING_LEFT * deviations

    readings = (~np.isnan(series))[:, is_left].sum(axis=1)
    usual = np.median(readings[readings > 0]) if readings.any() else 1
    rows = np.flatnonzero(readings >= _THIN_STEP * usual)
    is_enough = (~np.isnan(series))[rows].sum(axis=0) >= FEWEST_READINGS - _MOST_DIFFERENCES
    kept = is_left & is_enough
    scores = series.T[np.ix_(kept, rows)].T
    del series
    if kept.any():
        _to_scores(scores, clock[rows], cycles, is_trending[kept])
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
        nodes[kept & is_differenced].tolist(),
        nodes[kept & is_trending].tolist(),
        cycles,
        filled,
    )


def drifts(values: Array) -> bool:
    """Whether at least a quarter of these T x N series are random walks or have a significant trend."""
    moving = [
        trends.persistence(one) > _RANDOM_WALK or trends.linear_trend(one)[1] > _TRENDS for one in values.T
    ]
    return bool(np.mean(moving) >= _COMMON)


def _stationary(
    series: Array, steps: NDArray[np.int64], clock: Array, search: CycleSearch
) -> tuple[Array, list[Cycle], Mask]:
    """The series without cycles, with random walks differenced; the cycles; and which were differenced.

    Cycles are removed first, since a slow one resembles a random walk, and refitted after any differencing.
    """
    is_differenced = np.zeros(series.shape[1], dtype=bool)
    differences = 0
    while True:
        residuals = series.copy(order="F")
        cycles = _remove_cycles(residuals, clock, search)
        persistence = np.array([trends.persistence(column) for column in residuals.T])
        is_walk = _with_borderline(persistence, _RANDOM_WALK, _NEARLY_RANDOM_WALK)
        if differences == _MOST_DIFFERENCES or not is_walk.any():
            return residuals, cycles, is_differenced
        for node in np.flatnonzero(is_walk):
            series[:, node] = _changes(series[:, node], steps)
        is_differenced |= is_walk
        differences += 1


def _changes(column: Array, steps: NDArray[np.int64]) -> Array:
    """The change per step since the node's last reading, unless that lies too far back."""
    rows = np.flatnonzero(~np.isnan(column))
    distances = np.diff(steps[rows])
    changes = np.full(len(column), np.nan)
    changes[rows[1:]] = np.where(distances <= 1 / _LEAST_COVERAGE, np.diff(column[rows]) / distances, np.nan)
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


def _to_scores(series: Array, clock: Array, cycles: Sequence[Cycle], is_trending: Mask) -> None:
    """Replace each column by normal scores of unit variance, in place.

    Subtracting a cycle or a trend breaks ties, such as the zeros of rare counts, in an order that all nodes
    share. Ranks magnify that order, so both are removed from the scores once more.
    """
    for column in series.T:
        column[:] = normal_scores(column[:, None])[:, 0]
    for cycle in cycles:
        remove_cycle(series, clock, cycle.period, test=False)
    _remove_trends(series, is_trending)
    for column in series.T:
        column[:] = (column - np.nanmean(column)) / (np.nanstd(column) or 1)


def _remove_trends(series: Array, is_trending: Mask) -> None:
    for node in np.flatnonzero(is_trending):
        series[:, node] -= trends.linear_trend(series[:, node])[0]


def _with_borderline(measures: Array, clear: float, borderline: float) -> Mask:
    return measures > (borderline if np.mean(measures > clear) >= _COMMON else clear)


def _standard_deviations(series: Array) -> Array:
    return np.array([0.0 if np.isnan(column).all() else np.nanstd(column) for column in series.T])
