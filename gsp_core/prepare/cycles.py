"""Find and remove cycles in time series. Arrays are T x N, and NaN is a missing value.

`clock` gives each row's time in steps. It ascends, and may have gaps.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import median_filter
from scipy.special import fdtrc

from gsp_core.linalg import Array
from gsp_core.multiple_testing import q_values
from gsp_core.prepare.cleaning import winsorised

# The chance of finding a cycle in a table that has none.
_LEVEL = 1e-3
# Any cycle, however sharp, has power in its first harmonics. Testing more would only weaken the test.
_TESTED_HARMONICS = 12
# A week of five-minute steps. Longer cycles are averaged into this many phases.
_MOST_PHASES = 2016
# A cycle must come round twice before it can be told from noise, and five times before its period can.
FEWEST_REPEATS, _FEWEST_REPEATS_OF_UNKNOWN = 2, 5
# The search for an unknown period averages the periodograms of this many nodes, and estimates their continuum
# from this many neighbouring frequencies.
_SEARCHED_NODES, _CONTINUUM = 32, 51
# Zero padding locates a spectral line to this fraction of the periodogram's resolution.
_PADDING = 16
# A cycle whose amplitude or phase wanders has side lobes. They lie within this many lines of the periodogram,
# or this share of the cycle's frequency, from one of its harmonics.
_LOBE_LINES, _LOBE_SHARE = 4, 0.02


@dataclass(frozen=True)
class Cycle:
    """`period` is in steps, and `share` is the mean share of a node's variance that the cycle held."""

    period: float
    harmonics: int
    share: float


def remove_cycle(values: Array, clock: Array, period: float, *, test: bool = True) -> Cycle | None:
    """Subtract each node's mean profile over `period`, in place, unless the data show no such cycle.

    Each repeat of the cycle is a replicate in an F test of each node's first harmonics, and Simes' rule joins
    those tests. Mallows' Cp then chooses how many harmonics to remove. All nodes lose the same ones, so the
    noise that goes with them does not bias their correlations.

    Args:
        values: T x N.
        clock: The time of each of the T rows, in steps.
        period: In steps. It need not be whole.
        test: False removes the cycle even if it is not significant.

    Returns:
        The cycle that was removed, or None if the values are unchanged.

    >>> clock = np.arange(240.0)
    >>> values = np.random.default_rng(0).normal(size=(240, 3)) + np.sin(clock * np.pi / 12)[:, None]
    >>> remove_cycle(values, clock, 24).harmonics, remove_cycle(values, clock, 24)
    (1, None)
    """
    if period < 2 or len(clock) < 4 or clock[-1] - clock[0] + 1 < FEWEST_REPEATS * period:
        return None
    folding = _Folding(clock, period)
    spectra = [folding.spectrum(winsorised(column)) for column in values.T]
    repeated = [spectrum for spectrum in spectra if spectrum.repeats >= FEWEST_REPEATS]
    if not repeated:
        return None
    significant = _highest_significant(np.array([spectrum.p_values() for spectrum in repeated]))
    if test and not significant:
        return None
    gains = np.sum([spectrum.gains() for spectrum in repeated], axis=0).cumsum()
    harmonics = max(int(gains.argmax()) + 1, significant)
    shares = []
    for column, spectrum in zip(values.T, spectra, strict=True):
        if spectrum.repeats >= FEWEST_REPEATS:
            before = np.nanvar(column)
            column -= folding.profile(spectrum.coefficients[:harmonics])
            shares.append(1 - np.nanvar(column) / before if before else 0.0)
    return Cycle(period, harmonics, max(float(np.mean(shares)), 0.0))


def strongest_period(values: Array, clock: Array) -> float | None:
    """The period in steps of the strongest significant spectral line in T x N series, or None.

    >>> clock = np.arange(2000.0)
    >>> noise = np.random.default_rng(0).normal(size=(2000, 3))
    >>> strongest_period(noise + np.sin(clock * np.pi / 35)[:, None], clock), strongest_period(noise, clock)
    (70.0, None)
    """
    # A stray time far from the rest must not set the length of the transform.
    near = np.abs(clock - clock[len(clock) // 2]) <= 2 * len(clock)
    places = np.rint(clock[near] - clock[near][0]).astype(np.intp)
    length = int(places[-1]) + 1
    if length < 2 * _CONTINUUM:
        return None
    nodes = np.unique(np.linspace(0, values.shape[1] - 1, _SEARCHED_NODES).astype(np.intp))
    series = np.zeros((len(nodes), length))
    for row, node in zip(series, nodes, strict=True):
        column = winsorised(values[near, node])
        if (present := ~np.isnan(column)).any():
            row[places[present]] = (column[present] - column[present].mean()) / (column[present].std() or 1)
    phi = np.vdot(series[:, 1:], series[:, :-1]) / (np.vdot(series, series) or 1)
    series *= np.hanning(length)
    power = (np.abs(fft.rfft(series)) ** 2).sum(axis=0)
    # A running median lags behind a steep continuum, so that of a first-order autoregression is divided out.
    red_noise = 1 / (1 + phi**2 - 2 * phi * np.cos(2 * np.pi * fft.rfftfreq(length)) + 1e-12)
    # At worst the nodes are copies. Their power is then exponential, with a median of log 2 times its mean.
    continuum = red_noise * median_filter(power / red_noise, _CONTINUUM, mode="mirror") / np.log(2)
    is_line = power > continuum * np.log(len(power) / _LEVEL)
    is_line[:_FEWEST_REPEATS_OF_UNKNOWN] = False
    if not is_line.any():
        return None
    peak = int(np.where(is_line, power, 0).argmax())
    repeats = peak + np.arange(-_PADDING, _PADDING + 1) / _PADDING
    angles = (2 * np.pi * one / length * np.arange(length) for one in repeats)
    best = repeats[np.argmax([((series @ np.cos(a)) ** 2 + (series @ np.sin(a)) ** 2).sum() for a in angles])]
    period = max(length / best, 2.0)
    # A whole number of steps is far likelier, and is taken if it drifts by under a quarter of a cycle in all.
    return float(round(period) if abs(length / round(period) - best) < 0.25 else period)


def distinct_cycles(removed: Sequence[Cycle], length: float, named: Collection[float] = ()) -> list[Cycle]:
    """Merge each cycle with its repeats and its side lobes.

    Args:
        removed: The cycles in the order of their removal.
        length: The length of the record, in steps.
        named: Periods that are cycles in their own right, however near another.

    Returns:
        Each cycle once, with the share of the variance that all its parts held.

    >>> distinct_cycles([Cycle(24, 2, 0.5), Cycle(12.1, 1, 0.5), Cycle(37, 1, 0.1)], 1000)
    [Cycle(period=24, harmonics=2, share=0.75), Cycle(period=37, harmonics=1, share=0.1)]
    """

    def belongs(lobe: Cycle, cycle: Cycle) -> bool:
        if lobe.period in named:
            return lobe.period == cycle.period
        distances = np.abs(1 / lobe.period - np.arange(1, cycle.harmonics + 1) / cycle.period)
        return bool(distances.min() <= max(_LOBE_LINES / length, _LOBE_SHARE / cycle.period))

    distinct: list[Cycle] = []
    for one in removed:
        at = next((at for at, cycle in enumerate(distinct) if belongs(one, cycle)), None)
        if at is None:
            distinct.append(one)
        else:
            distinct[at] = replace(distinct[at], share=1 - (1 - distinct[at].share) * (1 - one.share))
    return distinct


@dataclass(frozen=True, eq=False)
class _Spectrum:
    """The harmonics of one node's mean profile, from the first, and the sampling variance of each."""

    coefficients: NDArray[np.complex128]
    noise: Array
    repeats: float

    def p_values(self) -> Array:
        """The p-value of each tested harmonic's F test."""
        ratio = (np.abs(self.coefficients) ** 2 / self.noise)[:_TESTED_HARMONICS]
        return fdtrc(2, 2 * (self.repeats - 1), ratio)

    def gains(self) -> Array:
        """By how much removing each harmonic is expected to lower the error, in units of the noise."""
        return (np.abs(self.coefficients) ** 2 - 2 * self.noise) / self.noise.sum()


class _Folding:
    """Time, folded into a table with a row for each repeat of the cycle and a column for each phase."""

    def __init__(self, clock: Array, period: float) -> None:
        self._phases = phases = int(min(period + 1e-9, _MOST_PHASES))
        position = (clock - clock[0]) * (phases / period)
        repeat, phase = np.divmod(np.rint(position).astype(np.int64), phases)
        rows = np.unique(repeat, return_inverse=True)[1]
        self._cells, self._size = rows * phases + phase, (int(rows[-1]) + 1) * phases
        self._below = np.floor(position).astype(np.int64) % phases
        self._beyond = position - np.floor(position)

    def spectrum(self, column: Array) -> _Spectrum:
        present = ~np.isnan(column)
        cells, numbers = self._cells[present], column[present]
        counts = np.bincount(cells, minlength=self._size).reshape(-1, self._phases)
        sums = np.bincount(cells, numbers - numbers[:1], self._size).reshape(counts.shape)
        table, seen = sums / np.maximum(counts, 1), counts > 0
        repeats = seen.sum(axis=0)
        observed, divisor = repeats > 0, np.maximum(repeats, 1)
        # As in classical decomposition, a moving mean over one period takes out trends and random walks.
        level = self._moving_sum((table - table.sum(axis=0) / divisor) * seen)
        table = (table - level / np.maximum(self._moving_sum(seen), 1)) * seen
        profile = table.sum(axis=0) / divisor
        scatter = (np.abs(fft.rfft((table - profile) * seen)) ** 2).sum(axis=0)
        usual = float(repeats.sum() / max(observed.sum(), 1))
        coefficients = fft.rfft((profile - profile.sum() / max(observed.sum(), 1)) * observed)
        # The floor keeps rounding error from counting as a cycle where there is no noise at all.
        floor = 1e-20 * self._phases * float((table**2).sum() / len(table)) + 1e-200
        return _Spectrum(coefficients[1:], scatter[1:] / max(usual * (usual - 1), 1) + floor, usual)

    def profile(self, coefficients: NDArray[np.complex128]) -> Array:
        """The value of these harmonics at each row's time."""
        heights = fft.irfft(np.append(0, coefficients), self._phases)
        return heights[self._below] + self._beyond * (np.roll(heights, -1) - heights)[self._below]

    def _moving_sum(self, table: np.ndarray) -> Array:
        """The sum over one period about each cell. At both ends the window keeps its full length."""
        totals = np.append(0.0, table.cumsum())
        sums = totals[self._phases :] - totals[: -self._phases]
        before = self._phases // 2
        return np.pad(sums, (before, self._phases - 1 - before), mode="edge").reshape(table.shape)


def _highest_significant(p_values: Array) -> int:
    """The highest significant harmonic among N x H tests, by Benjamini and Hochberg's rule, or 0."""
    # A power that overflows gives NaN, which counts as 1.
    passes = q_values(np.fmin(p_values, 1).ravel()).reshape(p_values.shape) <= _LEVEL
    return int(np.flatnonzero(passes.any(axis=0)).max(initial=-1)) + 1
