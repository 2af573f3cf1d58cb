"""Surrogate data for the null hypothesis: the same nodes and common factor, but no links."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gsp_core.evaluate.dependence import correlations_of, loadings_from
from gsp_core.linalg import Array, inner, without_diagonal
from gsp_core.prepare.factor import common_loadings
from gsp_core.prepare.moments import Process, column_order

# Per node. With fewer samples a process's leading component holds real links, which the null would keep.
_SAMPLES_FOR_LOADINGS = 3


class WithoutLinks:
    """Circularly shift each node's idiosyncratic part by its own offset, and keep the common factor.

    Every node keeps its distribution, its autocorrelation and its loading. Only links between nodes are lost.

    Args:
        processes: The data, P x N in each process.
        shares: Each process's effective sample size over its sample size.
        has_links: The data are known to have links, so a factor that few nodes load on is a community, and is
            shifted too. Otherwise any single factor stays, since the data must show more than one factor.
    """

    def __init__(self, processes: Sequence[Process], shares: Sequence[float], has_links: bool) -> None:
        self._processes = processes
        self._places = column_order(processes).argsort()
        self._of_inputs = _loadings([process.inputs for process in processes], shares, has_links)
        self._of_outputs = _loadings([process.outputs for process in processes], shares, has_links)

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


def _loadings(signals: Sequence[Array], shares: Sequence[float], has_links: bool) -> list[Array]:
    """N loadings for each process. One with too few samples takes the pooled loadings, rescaled."""
    nodes, counts = signals[0].shape[1], np.array([len(values) for values in signals])

    def beyond_noise(correlations: Array, samples: float) -> Array:
        if not has_links:
            return loadings_from(correlations, ~np.eye(nodes, dtype=bool), samples)
        found = common_loadings(correlations)
        # Below the edge of the Marchenko-Pastur law, the leading component is noise and no factor.
        return found * (found @ correlations @ found > (1 + np.sqrt(nodes / samples)) ** 2 * (found @ found))

    each = [correlations_of(values) for values in signals]
    shared = beyond_noise(np.average(each, axis=0, weights=counts), counts.sum())
    pattern = without_diagonal(np.outer(shared, shared))
    found = []
    for correlations, samples in zip(each, counts * np.array(shares), strict=True):
        if samples >= _SAMPLES_FOR_LOADINGS * nodes:
            found.append(beyond_noise(correlations, samples))
        else:
            scale = max(inner(correlations, pattern), 0) / (inner(pattern, pattern) or 1)
            found.append((np.sqrt(scale) * shared).clip(-0.99, 0.99))
    return found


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
