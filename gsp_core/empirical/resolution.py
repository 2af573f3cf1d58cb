"""Modularity's resolution, from the partition that it is meant to find."""

import numpy as np
from numpy.typing import NDArray

from gsp_core.linalg import Array

# Communities with no weight between them leave the resolution open. This much keeps it above zero.
_LEAST_BETWEEN = 0.01


def planted_resolution(shift: Array, labels: NDArray[np.integer]) -> float:
    """The resolution at which modularity is the likelihood of a planted partition like this one.

    That is the logarithmic mean of the weight within and the weight between communities, each over what the
    degrees alone predict (Newman, 2016). It is 1 for a single community.
    """
    degrees = shift.sum(axis=1)
    total = degrees.sum()
    expected = float((np.bincount(labels, degrees) ** 2).sum() / total)
    if total - expected < 1e-9 * total:
        return 1.0
    inside = float(shift[np.equal.outer(labels, labels)].sum())
    within, between = inside / expected, max((total - inside) / (total - expected), _LEAST_BETWEEN)
    return float((within - between) / np.log(within / between)) if within > between else 1.0
