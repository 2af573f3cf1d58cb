"""Find the stretch in which the mean of a short, autocorrelated series changed most.

Arrays are B blocks by M series, and NaN is a block without enough values.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gsp_core.anomalies.blocks import Positions, median
from gsp_core.linalg import Array

# A change must last this many blocks, so that no single event makes one.
SHORTEST = 2
_MOST_AUTOCORRELATION = 0.95
# Far enough to tell a random walk from a short memory, and near enough that few pairs span a step.
_VARIOGRAM_LAG = 6
# The variance is pooled over both sides, up to this multiple of the earlier side's. Without a bound, a drift
# or a fault that has ended would count as noise, and hide itself.
_MOST_POOLED = 4
# A Bonferroni factor: stretches that end give about this many independent tests for each one that lasts.
_BONFERRONI_FOR_ENDED = 10
# Real residuals have heavier tails than normal ones, and a mean of few blocks keeps them. Its variance counts
# double at these numbers of blocks, in the stretch and before it, and the excess fades with their square.
_FEW_DURING, _FEW_BEFORE = 4, 10


@dataclass(frozen=True, eq=False)
class Contrast:
    """The blocks from each of O onsets up to each of E ends, against the blocks before the onset.

    Attributes:
        before: O x 1 x M means before the onset.
        during: O x E x M means from the onset to each end, and NaN where too few blocks have a value.
        variance: O x E x M sampling variances of the difference between the two.
        horizon: O x E x M lengths of the stretches, as multiples of the time before them.
    """

    before: Array
    during: Array
    variance: Array
    horizon: Array


def best_stretches(
    blocks: Array, onsets: range, scores_of: Callable[[Contrast], Array], least_variance: float = 0.0
) -> tuple[Array, Positions, Positions]:
    """Find the stretch of blocks with the highest score in each series.

    Args:
        blocks: B x M.
        onsets: The blocks at which a stretch may begin.
        scores_of: Gives O x E x M normal deviates.
        least_variance: A lower bound on the variance of one block.

    Returns:
        Three arrays of length M: the score, the stretch's first block, and the block after its last.
    """
    found = _contrast(blocks, np.array(onsets), least_variance)
    squares = np.fmax(scores_of(found), 0) ** 2
    squares[:, :-1] -= 2 * np.log(_BONFERRONI_FOR_ENDED)
    best = squares.reshape(-1, blocks.shape[1]).argmax(axis=0)
    starts, lasts = np.divmod(best, squares.shape[1])
    return np.sqrt(squares.max(axis=(0, 1))), onsets[0] + starts, onsets[0] + lasts + 1


def are_random_walks(blocks: Array) -> bool:
    """Whether the median variogram of B x M series grows in proportion to the lag, within half a block."""
    return _variogram_rise(blocks) > _VARIOGRAM_LAG - 0.5


def _contrast(blocks: Array, onsets: Positions, least_variance: float) -> Contrast:
    """Each series is taken for a first-order autoregression about its means before and after the onset."""
    present = ~np.isnan(blocks)
    sums, counts = np.nan_to_num(blocks).cumsum(axis=0), present.cumsum(axis=0, dtype=float)
    sum_before, count_before = sums[onsets - 1, None], counts[onsets - 1, None]
    count_during = counts[onsets[0] :] - count_before
    count_during[count_during < SHORTEST] = np.nan
    count_before[2 * count_before <= onsets[:, None, None]] = np.nan
    before, during = sum_before / count_before, (sums[onsets[0] :] - sum_before) / count_during

    is_before = np.arange(len(blocks))[:, None] < onsets[:, None, None]
    residuals = np.where(present, blocks - np.where(is_before, before, during[:, -1:]), 0)
    squares = (residuals**2).sum(axis=1, keepdims=True)
    variance_before = (residuals**2 * is_before).sum(axis=1, keepdims=True) / (count_before - 1)
    count = np.maximum(counts[-1], 3)
    variance = np.maximum(np.minimum(squares / (count - 2), _MOST_POOLED * variance_before), least_variance)
    # A few dozen blocks say little about autocorrelation, so each series gets half of its estimate from the
    # others, and Kendall's correction for the bias that each of the two means causes.
    phi = (residuals[:, 1:] * residuals[:, :-1]).sum(axis=1, keepdims=True) / (squares + 1e-12)
    phi = (phi + median(phi)) / 2
    phi = np.clip(phi + 2 * (1 + 3 * phi) / count, 0, _MOST_AUTOCORRELATION)
    variance = variance * (_variance_of_mean(count_before, phi) + _variance_of_mean(count_during, phi))
    # A random walk less its two means looks stationary, so its variance is also estimated from differences.
    semivariance = (np.diff(residuals, axis=1) ** 2).sum(axis=1, keepdims=True) / (2 * count)
    variance = np.maximum(variance, semivariance * _variance_by_variogram(blocks, count_before, count_during))
    variance *= 1 + (_FEW_DURING / count_during) ** 2 + (_FEW_BEFORE / count_before) ** 2
    return Contrast(before, during, variance + 1e-12, count_during / count_before)


def _variance_by_variogram(blocks: Array, before: Array, during: Array) -> Array:
    """The variance of the difference of two successive means, for an AR(1) series with semivariance 1.

    Its coefficient is chosen so that its variogram rises as the median series' does.
    """
    candidates = np.linspace(0, 0.995, 200)
    phi = np.interp(
        np.array([_variogram_rise(blocks)]), (1 - candidates**_VARIOGRAM_LAG) / (1 - candidates), candidates
    )
    covariance = phi * (1 - phi**before) * (1 - phi**during) / ((1 - phi) ** 2 * before * during)
    return (_variance_of_mean(before, phi) + _variance_of_mean(during, phi) - 2 * covariance) / (1 - phi)


def _variogram_rise(blocks: Array) -> float:
    """The median series' variogram at `_VARIOGRAM_LAG`, over that at one block."""
    near, far = (median(np.abs(blocks[lag:] - blocks[:-lag]).T)[:, 0] for lag in (1, _VARIOGRAM_LAG))
    return float(np.nan_to_num(median((far / (near + 1e-12)) ** 2))[0])


def _variance_of_mean(count: Array, phi: Array) -> Array:
    """The variance of the mean of `count` successive values of an AR(1) series with unit variance."""
    edge = 2 * phi * (1 - phi**count) / (count * (1 - phi) ** 2)
    return ((1 + phi) / (1 - phi) - edge) / count
