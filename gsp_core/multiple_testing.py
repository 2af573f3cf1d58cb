"""The false discovery rate. SciPy has it, but importing scipy.stats would add a tenth to a small run."""

import numpy as np

from gsp_core.linalg import Array


def q_values(p_values: Array, tests: int | None = None) -> Array:
    """The E q-values of E p-values (Benjamini and Hochberg), among `tests` tests of which the rest are 1.

    >>> q_values(np.array([0.03, 0.001, 0.5]), tests=10).round(2).tolist()
    [0.15, 0.01, 1.0]
    """
    order = p_values.argsort(kind="stable")
    adjusted = p_values[order].clip(0, 1) * ((tests or len(order)) / np.arange(1, len(order) + 1))
    result = np.empty(len(order))
    result[order] = np.minimum.accumulate(adjusted[::-1])[::-1].clip(max=1)
    return result
