"""Surrogate data for the null hypothesis: the same nodes and common factor, but no links."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gsp_core.evaluate.common_factor import CommonFactor
from gsp_core.linalg import Array
from gsp_core.prepare.moments import Process, column_order


class Surrogates:
    """Circularly shift each node's idiosyncratic part by its own offset, and keep the common factor.

    Every node keeps its distribution, its autocorrelation and its loading. Only links between nodes are lost.

    Args:
        processes: The data, P x N in each process.
        ratios: Each process's effective sample size over its sample size.
        weights: The signed N x N graph, whose significant edges are not taken for a part of the factor.
    """

    def __init__(self, processes: Sequence[Process], ratios: Sequence[float], weights: Array) -> None:
        self._processes = processes
        self._places = column_order(processes).argsort()
        self._of_inputs = CommonFactor.fit([one.inputs for one in processes], ratios, weights).loadings
        self._of_outputs = CommonFactor.fit([one.outputs for one in processes], ratios, weights).loadings

    def draw(self, generator: np.random.Generator) -> Iterator[Process]:
        """One surrogate of each process, with the same shapes and blocks."""
        nodes = len(self._places)
        # Evenly spread shifts keep any two nodes as far apart as they can be.
        shares = (generator.permutation(nodes)[self._places] + generator.random()) / nodes
        for process, of_inputs, of_outputs in zip(
            self._processes, self._of_inputs, self._of_outputs, strict=True
        ):
            steps = (shares * len(process.blocks)).astype(int)
            inputs = _shift(process.inputs, of_inputs, steps, generator)
            yield replace(
                process, inputs=inputs, outputs=_shift(process.outputs, of_outputs, steps, generator)
            )


def _shift(
    values: Array, loadings: Array, steps: NDArray[np.integer], generator: np.random.Generator
) -> Array:
    scales = values.std(axis=0)
    weights = loadings / (1 - loadings**2)
    precision = 1 + loadings @ weights
    # A draw from the factor's posterior. Its mean alone would leave the rest negatively correlated.
    scores = values @ (weights / np.where(scales > 0, scales, 1)) / precision
    scores += generator.standard_normal(len(scores)) / np.sqrt(precision) - scores.mean()
    shifted = np.outer(loadings * scales, scores)
    for common, column, step in zip(shifted, values.T, steps, strict=True):
        own = column - common
        common += np.concatenate([own[step:], own[:step]])
    return shifted.T
