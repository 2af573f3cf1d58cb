"""Date an anomaly to the row, and measure it."""

from dataclasses import dataclass

import numpy as np

from gsp_core.anomalies.blocks import Positions, mean
from gsp_core.anomalies.changes import SHORTEST
from gsp_core.anomalies.evidence import Evidence, Test
from gsp_core.anomalies.exchanges import differences
from gsp_core.linalg import Array

# A node has recovered once it is back within this share of its departure.
_RECOVERED = 1 / 3
_TRACE_POINTS = 200
# A trace's correlation is taken over this fraction of the window, and enough rows to mean something.
_AGREEMENT_SPANS, _FEWEST_AGREEMENT_ROWS = 16, 20


@dataclass(frozen=True, eq=False)
class Trace:
    """The local means of a node and its prediction about each of `rows`, and their local correlation."""

    rows: Positions
    observed: Array
    predicted: Array
    agreement: Array


@dataclass(frozen=True, eq=False)
class Anomaly:
    """A stretch of rows in which a node departs from what its neighbours predict.

    Attributes:
        node: Its column.
        test: What changed: its `level`, its `links` or its `spread`, or an `exchange` with `partner`.
        score: The evidence, on the scale of a normal deviate.
        start: The first row.
        stop: One past the last row, or None if it lasts.
        neighbours: The columns that predict it, the most important first.
        shift: The change of its mean residual, in the node's standard deviations.
        spread: Its residual's standard deviation about its local mean, as a multiple of the earlier one.
        correlations: Of the node with its prediction, before the anomaly and during it.
        trace: The node beside its prediction over the whole window, in standard deviations.
        differenced: Whether this describes changes from row to row, because the nodes are random walks.
    """

    node: int
    test: Test
    score: float
    start: int
    stop: int | None
    partner: int | None
    neighbours: list[int]
    shift: float
    spread: float
    correlations: tuple[float, float]
    trace: Trace
    differenced: bool


def describe(evidence: Evidence, node: int, rows: Positions, block_rows: int, differenced: bool) -> Anomaly:
    """Date and measure the anomaly of one of the evidence's nodes.

    Args:
        evidence: From T averaged rows.
        node: The evidence's own node, or its partner.
        rows: The T + 1 original rows at which the averaged ones begin and end. The result refers to those.
        block_rows: The number of averaged rows in a block.
        differenced: Passed on to the result.

    Returns:
        The anomaly, with its start, its end and its trace in original rows.
    """
    prediction = evidence.prediction
    observed, predicted = prediction.observed[:, node], prediction.predicted[:, node]
    start, stop = _change_points(_departure(evidence, block_rows), evidence, block_rows)
    before, during = slice(start), slice(start, stop)
    residuals = observed - predicted
    # The test of the spread leaves out slow changes, and so must the figure that goes with it.
    quick = residuals - _moving_mean(residuals, block_rows)
    return Anomaly(
        node,
        evidence.test,
        evidence.score,
        int(rows[start]),
        None if stop is None else int(rows[stop]),
        evidence.partner if node == evidence.node else evidence.node,
        [other for other in prediction.neighbours(node) if other not in evidence.nodes],
        float(mean(residuals[during]) - mean(residuals[before])),
        float(_deviation(quick[during]) / _deviation(quick[before])),
        (
            _correlation(observed[before], predicted[before]),
            _correlation(observed[during], predicted[during]),
        ),
        _trace(observed, predicted, rows),
        differenced,
    )


def _trace(observed: Array, predicted: Array, rows: Positions) -> Trace:
    count = len(observed)
    at = np.linspace(0, count - 1, min(count, _TRACE_POINTS)).round().astype(np.intp)
    width = max(count // _AGREEMENT_SPANS, _FEWEST_AGREEMENT_ROWS)
    first, second = (one - _moving_mean(one, width) for one in (observed, predicted))
    spread = np.sqrt(np.abs(_moving_mean(first**2, width) * _moving_mean(second**2, width)))
    agreement = np.clip(_moving_mean(first * second, width) / (spread + 1e-9), -1, 1)
    observed, predicted = (_moving_mean(one, -(-count // len(at))) for one in (observed, predicted))
    return Trace(np.append(rows[at[:-1]], rows[-1] - 1), observed[at], predicted[at], agreement[at])


def _moving_mean(values: Array, width: int) -> Array:
    """The mean of the values that are present among `width` rows about each row."""
    rows = np.arange(len(values))
    first, last = np.maximum(rows - width // 2, 0), np.minimum(rows + width - width // 2, len(values))
    sums, counts = (np.append(0, one.cumsum()) for one in (np.nan_to_num(values), ~np.isnan(values)))
    counts = counts[last] - counts[first]
    return (sums[last] - sums[first]) / np.where(counts > 0, counts, np.nan)


def _departure(evidence: Evidence, block_rows: int) -> Array:
    """A number for each row, whose mean changes with what the test looks at."""
    prediction = evidence.prediction
    observed, predicted = prediction.observed[:, evidence.node], prediction.predicted[:, evidence.node]
    if evidence.test == "level":
        return observed - predicted
    if evidence.partner is not None:
        observed, predicted = differences(prediction, evidence.node, evidence.partner)
    elif evidence.test == "links":
        observed, predicted = (one - _moving_mean(one, block_rows) for one in (observed, predicted))
    # A part of the usual squared residual keeps the logarithms finite.
    usual = mean((observed - predicted)[: evidence.start] ** 2) / 4 + 1e-12
    spread = np.log((observed - predicted) ** 2 + usual)
    # The difference is Fisher's z of a single row.
    return spread if evidence.test == "spread" else np.log((observed + predicted) ** 2 + usual) - spread


def _change_points(departure: Array, evidence: Evidence, block_rows: int) -> tuple[int, int | None]:
    """The anomaly's first row and its stop, or None, at the extremes of a cumulative sum (Page, 1954).

    They depend on neither the blocks nor the window's ends, so they stay as they are when the window moves.
    """
    start, stop = evidence.start, evidence.stop
    for _ in range(2):
        usual = mean(departure[:start])
        progress = (departure - usual) / (mean(departure[start:stop]) - usual or 1)
        sums = np.append(0, np.nan_to_num(progress - 0.5).cumsum())
        inside = (start + stop) // 2
        start = block_rows + int(sums[block_rows : max(inside, block_rows) + 1].argmin())
        stop = max(inside, start) + 1 + int(sums[max(inside, start) + 1 :].argmax())
    since = progress[stop:]
    has_ended = (~np.isnan(since)).sum() >= SHORTEST * block_rows and mean(since) < _RECOVERED
    return start, stop if has_ended else None


def _correlation(first: Array, second: Array) -> float:
    return float(mean((first - mean(first)) * second) / (_deviation(first) * _deviation(second)))


def _deviation(values: Array) -> float:
    return float(np.sqrt(mean((values - mean(values)) ** 2))) + 1e-6
