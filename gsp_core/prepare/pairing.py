"""Detect inputs that are only time-shifted outputs. Arrays are P x N in time order, with no gaps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from gsp_core.linalg import Array
from gsp_core.prepare.cleaning import winsorised

# Inputs derive from earlier outputs above this correlation: noisy copies and moving averages reach it.
_DERIVED = 0.3
# An input may cause a later output, so at a negative lag only a near copy counts.
_COPY = 0.9
# Standard errors by which the best of many lags must stand out.
_SIGNIFICANCE = 6


@dataclass(frozen=True)
class InputOutputLag:
    """How closely each node's input follows its own output, by the mean correlation of their changes.

    Attributes:
        same_sample: The correlation within a sample.
        lag: How many samples before the input lies the output that it follows most, other than 0.
        at_lag: The correlation at that lag.
        samples: The changes behind these correlations.
    """

    same_sample: float
    lag: int
    at_lag: float
    samples: int

    @property
    def is_shift(self) -> bool:
        """Whether the inputs repeat the outputs of other samples more than they drive their own."""
        chance = min(_SIGNIFICANCE / max(self.samples, 1) ** 0.5, _COPY)
        return self.at_lag > max(self.same_sample, chance, _DERIVED if self.lag > 0 else _COPY)


def find_input_output_lag(stretches: Sequence[tuple[Array, Array]]) -> InputOutputLag:
    """The cross-correlation of inputs and outputs at lag 0 and at its peak, as a mean over the nodes.

    `stretches` holds the P x N inputs and outputs of each unbroken stretch of time. Lags go up to a quarter
    of the longest.

    Changes are compared, since the levels of slow series correlate at every lag.

    >>> series = np.random.default_rng(0).normal(size=(200, 3)).cumsum(axis=0)
    >>> alignment = find_input_output_lag([(series[:-2], series[2:])])
    >>> alignment.lag, alignment.is_shift
    (2, True)
    """
    longest_lag = max(1, max(len(inputs) for inputs, _ in stretches) // 4)
    lags = np.arange(-longest_lag, longest_lag + 1)
    totals, weights, samples = np.zeros(len(lags)), np.zeros(len(lags)), 0
    for inputs, outputs in stretches:
        if (count := len(inputs) - 1) < 2:
            continue
        samples += count
        size = fft.next_fast_len(count + 2 * longest_lag)
        for own in zip(inputs.T, outputs.T, strict=True):
            x, y = (winsorised(np.diff(column)) for column in own)
            if x.std() and y.std():
                x, y = (fft.rfft((one - one.mean()) / one.std(), size) for one in (x, y))
                totals += fft.irfft(x * y.conj(), size)[lags]
                weights += count
    correlations = totals / np.maximum(weights, 1)
    best = int(np.where(lags == 0, -np.inf, correlations).argmax())
    return InputOutputLag(
        float(correlations[longest_lag]), int(lags[best]), float(correlations[best]), samples
    )


def repeated_share(inputs: Array, outputs: Array) -> float:
    """The share of the distinct rows of P x N inputs that are the output row of some other sample.

    Rows of few possible values, such as switches, repeat by chance, and give 0.

    >>> series = np.random.default_rng(0).normal(size=(11, 3))
    >>> repeated_share(series[:-1][::-1], series[1:][::-1])
    0.9
    """
    seen = {row.tobytes() for row in outputs}
    if len(seen) < len(outputs) / 2:
        return 0.0
    others = {x.tobytes() for x, y in zip(inputs, outputs, strict=True) if x.tobytes() != y.tobytes()}
    return len(others & seen) / len(seen)
