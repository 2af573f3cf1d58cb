"""The moments and the graph of any set of blocks, from sums that are kept for each block."""

import logging
from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np

from gsp_core.errors import GraphtideError
from gsp_core.evaluate.splits import Mask
from gsp_core.linalg import MEDIUM, Array
from gsp_core.prepare.moments import FEWEST_SAMPLES, Moments, Process, effective_samples

# Sums are kept if they hold fewer numbers than the samples, or than this over all processes (128 MB).
# Otherwise the nodes are many and the samples few, and multiplying them again costs little beside the graph.
_MAX_STORED_SUMS = 16_000_000
# A node is constant in a part if its variance there is below this share of its mean square.
_ROUNDING = 1e-12


class Estimator(Protocol):
    """What the checks need of an estimator."""

    @property
    def pools(self) -> bool:
        """Whether it reads only the pooled covariances of the inputs and of the outputs."""

    def prepare(self, processes: Sequence[Process]) -> list[Process]:
        """The processes whose moments it takes. Their samples keep their blocks."""

    def graph_of(self, moments: Moments) -> Array:
        """The N x N weights, negative for a negative link."""


def effective_sample_ratios(processes: Iterable[Process]) -> list[float]:
    """Each process's effective sample size over its sample size, from 0 to 1."""
    return [effective_samples(one.outputs - one.outputs.mean(axis=0)) / len(one.blocks) for one in processes]


def max_blocks_in_memory(process: Process, processes: int) -> int:
    """The most blocks whose sums are stored for this process, if there are `processes` in all."""
    return max(2 * process.outputs.size, _MAX_STORED_SUMS // processes) // (3 * process.outputs.shape[1] ** 2)


class BlockSums:
    """Processes whose blocks are numbered from 0, ready to be cut into parts.

    Args:
        processes: Read once, so a generator holds only one long process in memory at a time.
        blocks: How many blocks there are.
        ratios: The processes' `effective_sample_ratios`, which hold for their parts too.
    """

    def __init__(self, processes: Iterable[Process], blocks: int, ratios: Sequence[float]) -> None:
        self._processes = [
            _Sums(process, blocks, keep=blocks <= max_blocks_in_memory(process, len(ratios)))
            for process in processes
        ]
        self._ratios = np.array(ratios)
        # The numbers of the blocks that hold any sample.
        self.occupied = np.flatnonzero(sum(process.counts for process in self._processes))

    def moments(self, chosen: Mask) -> Moments | None:
        """The centred moments of the chosen blocks; None if no process has samples there that vary."""
        found = {
            index: stack
            for index, process in enumerate(self._processes)
            if (stack := process.covariances(chosen)) is not None
        }
        if not found:
            return None
        samples = np.array([float(self._processes[index].counts[chosen].sum()) for index in found])
        inputs, outputs, cross = np.stack(list(found.values()), axis=1)
        return Moments(inputs, outputs, cross, samples, np.maximum(samples * self._ratios[list(found)], 1))

    def pooled_moments(self, chosen: Mask) -> Moments | None:
        """Moments that pool to the same input and output covariances as `moments`, and may have no `cross`.

        Where no sums are kept, this takes two N x N products in all, and not three for each process. From
        `MEDIUM` nodes on they are in single precision, whose error is far below that of sampling.
        """
        if any(process.has_sums for process in self._processes):
            return self.moments(chosen)
        found = {
            index: pair for index, process in enumerate(self._processes) if (pair := process.centred(chosen))
        }
        if not found:
            return None
        samples = np.array([float(len(inputs)) for inputs, _ in found.values()])
        effective = np.maximum(samples * self._ratios[list(found)], 1).sum(keepdims=True)
        freedom = (samples - 1).sum(keepdims=True)
        sides = (
            np.concatenate(side, dtype=np.float32 if side[0].shape[1] >= MEDIUM else float)
            for side in zip(*found.values(), strict=True)
        )
        inputs, outputs = ((side.T @ side)[None] / freedom.item() for side in sides)
        return Moments(inputs, outputs, np.broadcast_to(np.nan, inputs.shape), freedom + 1, effective)

    def graph(self, chosen: Mask, estimator: Estimator) -> Array | None:
        """The graph of the chosen blocks; None if they are too few, or the estimator fails on them."""
        moments = self.pooled_moments(chosen) if estimator.pools else self.moments(chosen)
        if moments is None:
            return None
        try:
            graph = estimator.graph_of(moments)
        except (GraphtideError, np.linalg.LinAlgError) as error:
            logging.getLogger(__name__).info("A part of the data gave no graph: %s", error)
            return None
        return graph if np.isfinite(graph).all() else None


class _Sums:
    def __init__(self, process: Process, blocks: int, *, keep: bool) -> None:
        self.counts = np.bincount(process.blocks, minlength=blocks)
        # Sums about the whole mean keep their precision when a part's mean is taken out.
        self._means = process.inputs.mean(axis=0), process.outputs.mean(axis=0)
        self._process: Process | None = process
        nodes = process.outputs.shape[1]
        if keep:
            self._totals, self._products = np.empty((blocks, 2, nodes)), np.empty((blocks, 3, nodes, nodes))
            for block in range(blocks):
                self._totals[block], self._products[block] = self._add_up(process, process.blocks == block)
            self._process = None

    @property
    def has_sums(self) -> bool:
        return self._process is None

    def centred(self, chosen: Mask) -> list[Array] | None:
        """The inputs and outputs of these blocks, less their means. None where `covariances` is."""
        assert self._process is not None
        rows, sides = chosen[self._process.blocks], []
        if rows.sum() < FEWEST_SAMPLES:
            return None
        for values, mean in zip((self._process.inputs, self._process.outputs), self._means, strict=True):
            side = np.asarray(values[rows] - mean, float)
            squares = np.einsum("ij,ij->j", side, side)
            side -= side.mean(axis=0)
            varies = np.einsum("ij,ij->j", side, side) > _ROUNDING * squares
            if not varies.any():
                return None
            side[:, ~varies] = 0
            sides.append(side)
        return sides

    def covariances(self, chosen: Mask) -> Array | None:
        """Those of the inputs, of the outputs and across, 3 x N x N."""
        count = self.counts[chosen].sum()
        if count < FEWEST_SAMPLES:
            return None
        if self._process is None:
            totals, products = (np.tensordot(chosen, kept, 1) for kept in (self._totals, self._products))
        else:
            totals, products = self._add_up(self._process, chosen[self._process.blocks])
        squares = np.einsum("sii->si", products[:2])
        varies = squares - totals**2 / count > _ROUNDING * squares
        if not varies.any(axis=1).all():
            return None
        for matrix, (left, right) in zip(products, ((0, 0), (1, 1), (1, 0)), strict=True):
            matrix -= np.outer(totals[left], totals[right]) / count
            matrix[~varies[left]], matrix[:, ~varies[right]] = 0, 0
        products /= count - 1
        return products

    def _add_up(self, process: Process, rows: Mask) -> tuple[Array, Array]:
        x, y = process.inputs[rows] - self._means[0], process.outputs[rows] - self._means[1]
        return np.array([x.sum(axis=0), y.sum(axis=0)], float), np.array([x.T @ x, y.T @ y, y.T @ x], float)
