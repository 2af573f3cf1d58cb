"""Halves of the data, data without a graph, and how well two graphs agree."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gsp_core.linalg import Array, inner, without_diagonal
from gsp_core.prepare import factor
from gsp_core.prepare.moments import Moments, Process

Halves = tuple[list[Process], list[Process]]

# Per node. With fewer samples a process's leading component holds real links, which the null would keep.
_SAMPLES_FOR_LOADINGS = 3


def random_halves(processes: Sequence[Process], generator: np.random.Generator) -> Halves:
    """Half-sampling of whole blocks, as in stability selection (Meinshausen and Bühlmann, 2010)."""
    dealt = [generator.permutation(blocks)[generator.integers(2) :: 2] for blocks in _strata(processes)]
    return _split(processes, np.concatenate(dealt))


def alternating_halves(processes: Sequence[Process], stretches: int) -> Halves:
    """Cut time into an even number of stretches, and give them to the two halves in turn.

    Long stretches keep autocorrelated noise from reaching both halves.
    """
    dealt = [stretch for blocks in _strata(processes) for stretch in np.array_split(blocks, stretches)[::2]]
    return _split(processes, np.concatenate(dealt))


def _strata(processes: Sequence[Process]) -> list[NDArray[np.integer]]:
    """Each block under the first process that has it, so that every process gets halved."""
    strata: list[NDArray[np.integer]] = []
    for process in processes:
        strata.append(np.setdiff1d(process.blocks, np.concatenate([process.blocks[:0], *strata])))
    return strata


def _split(processes: Sequence[Process], chosen: NDArray[np.integer]) -> Halves:
    first = [process.within(chosen) for process in processes]
    second = [process.within(np.setdiff1d(process.blocks, chosen)) for process in processes]
    return [one for one in first if one.usable], [one for one in second if one.usable]


def without_links(processes: Sequence[Process], generator: np.random.Generator) -> list[Process]:
    """Shift each node's own part of the signal in time by its own amount, and leave the common factor.

    Every node keeps its distribution, its autocorrelation and its loading. Only links between nodes go.
    """
    moments = Moments.of(processes)
    # Evenly spread shifts keep any two nodes as far apart as they can be.
    shares = (generator.permutation(moments.nodes) + generator.random()) / moments.nodes
    sides = zip(_loadings(moments.inputs, moments), _loadings(moments.outputs, moments), strict=True)
    shuffled = []
    for process, (of_inputs, of_outputs) in zip(processes, sides, strict=True):
        count = len(process.blocks)
        rows = (np.arange(count)[:, None] + (shares * count).astype(int)) % count
        inputs = _shift(process.inputs, of_inputs, rows, generator)
        outputs = _shift(process.outputs, of_outputs, rows, generator)
        shuffled.append(replace(process, inputs=inputs, outputs=outputs))
    return shuffled


def _loadings(covariances: Array, moments: Moments) -> list[Array]:
    """Each process's own loadings if it has the samples to tell them, or else those of all, to its scale."""

    def beyond_noise(correlations: Array, samples: float) -> Array:
        # Below the edge of the Marchenko-Pastur law, the leading component is noise and no factor.
        real = np.linalg.eigvalsh(correlations)[-1] > (1 + np.sqrt(moments.nodes / samples)) ** 2
        return factor.loadings(correlations) * real

    each = np.array([factor.correlation(covariance) for covariance in covariances])
    shared = beyond_noise(moments.pool(each), moments.samples.sum())
    pattern = without_diagonal(np.outer(shared, shared))
    found = []
    for correlations, samples in zip(each, moments.effective, strict=True):
        if samples >= _SAMPLES_FOR_LOADINGS * moments.nodes:
            found.append(beyond_noise(correlations, samples))
        else:
            scale = max(inner(correlations, pattern), 0) / (inner(pattern, pattern) or 1)
            found.append((np.sqrt(scale) * shared).clip(-0.99, 0.99))
    return found


def _shift(
    values: Array, loadings: Array, rows: NDArray[np.integer], generator: np.random.Generator
) -> Array:
    centred = values - values.mean(axis=0)
    scales = centred.std(axis=0)
    weights = loadings / (1 - loadings**2)
    precision = 1 + loadings @ weights
    # A draw from the factor's posterior. Its mean alone would leave the rest negatively correlated.
    scores = centred @ (weights / np.where(scales > 0, scales, 1)) / precision
    scores += generator.standard_normal(len(scores)) / np.sqrt(precision)
    common = np.outer(scores, loadings * scales)
    return common + np.take_along_axis(values - common, rows, axis=0)


def agreement(first: Array, second: Array) -> float:
    """The correlation of two graphs' weights over all pairs; 0 if either has nothing to tell pairs apart.

    >>> path = np.array([[0.0, 1, 0], [1, 0, 1], [0, 1, 0]])
    >>> round(agreement(path, 3 * path), 9), agreement(path, 0 * path)
    (1.0, 0.0)
    """
    pairs = np.triu_indices(len(first), 1)
    left, right = (graph[pairs] - graph[pairs].mean() for graph in (first, second))
    lengths = np.linalg.norm(left) * np.linalg.norm(right)
    return float(np.clip(left @ right / lengths, -1, 1)) if lengths > 0 else 0.0
