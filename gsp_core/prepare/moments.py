"""Samples of each process, and their covariances."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gsp_core.linalg import Array, map_matrices
from gsp_core.prepare.cleaning import normal_scores, varies
from gsp_core.prepare.order import canonical_order, reorder

# With two samples every correlation is 1 or -1, so a covariance needs at least three.
FEWEST_SAMPLES = 3
# A day of hourly samples, or a month of daily ones. Longer lags add more noise than they remove.
_LONGEST_LAG = 24
# Two nodes that agree on this many samples of every process are as good as copies.
_KEY_SAMPLES = 64


@dataclass(frozen=True, eq=False)
class Process:
    """Inputs and outputs, P x N in time order, and the number of the block that holds each sample."""

    inputs: Array
    outputs: Array
    blocks: NDArray[np.integer]

    def within(self, blocks: NDArray[np.integer]) -> "Process":
        """The process with only the samples of the blocks with these numbers."""
        return self.rows(np.isin(self.blocks, blocks))

    def rows(self, keep: NDArray[np.bool_]) -> "Process":
        """The process with only the samples that the P flags select."""
        return Process(self.inputs[keep], self.outputs[keep], self.blocks[keep])

    def of_nodes(self, nodes: NDArray[np.intp]) -> "Process":
        """The process with only these columns, in this order."""
        return Process(self.inputs.take(nodes, axis=1), self.outputs.take(nodes, axis=1), self.blocks)

    def scored(self) -> "Process":
        """The process with its inputs and its outputs replaced by their normal scores."""
        return replace(self, inputs=normal_scores(self.inputs), outputs=normal_scores(self.outputs))

    @property
    def usable(self) -> bool:
        """Whether it has covariances that are not all zero."""
        return len(self.blocks) >= FEWEST_SAMPLES and all(
            varies(one).any() for one in (self.inputs, self.outputs)
        )


@dataclass(frozen=True, eq=False)
class Moments:
    """The second moments of M processes.

    Attributes:
        inputs: C_x, M x N x N.
        outputs: C_y, M x N x N.
        cross: E[y x'], M x N x N.
        samples: The sample size of each process.
        effective: The effective sample size of each, given its autocorrelation.
    """

    inputs: Array
    outputs: Array
    cross: Array
    samples: Array
    effective: Array

    @classmethod
    def of(cls, processes: Sequence[Process]) -> "Moments":
        """The centred sample moments. Renaming the nodes permutes them, and changes no bit of any entry."""
        order = column_order(processes)
        nodes, back = len(order), order.argsort()
        stacks = np.empty((3, len(processes), nodes, nodes))

        def fill(index: int, process: Process) -> float:
            x, y = (_centre(side.take(order, axis=1)) for side in (process.inputs, process.outputs))
            for stack, product in zip(stacks, (x.T @ x, y.T @ y, y.T @ x), strict=True):
                stack[index] = reorder(product / (len(x) - 1), back)
            return effective_samples(y)

        effective = map_matrices(fill, nodes, range(len(processes)), processes)
        samples = [float(len(process.outputs)) for process in processes]
        return cls(stacks[0], stacks[1], stacks[2], np.array(samples), np.array(effective))

    @property
    def nodes(self) -> int:
        """N, the number of nodes."""
        return self.inputs.shape[1]

    def canonical_order(self) -> NDArray[np.intp]:
        """A permutation of the N nodes that depends on these moments alone."""
        return canonical_order(np.concatenate([self.outputs, self.inputs]))

    def reordered(self, order: NDArray[np.intp]) -> "Moments":
        """The moments with their N nodes in this order."""
        inputs, outputs, cross = (reorder(stack, order) for stack in (self.inputs, self.outputs, self.cross))
        return replace(self, inputs=inputs, outputs=outputs, cross=cross)

    def pool(self, stack: Array) -> Array:
        """The N x N mean of an M x N x N stack over the processes, weighted by their samples.

        C_y = H C_x H is linear in the covariances, so it holds for the means too.
        """
        # Averaging a single matrix would copy it, and raise single precision to double.
        return stack[0] if len(stack) == 1 else np.average(stack, axis=0, weights=self.samples - 1)


def column_order(processes: Sequence[Process]) -> NDArray[np.intp]:
    """A permutation of the N nodes that depends on their signals alone: it sorts their first samples."""
    keys = [side[:_KEY_SAMPLES] for process in processes for side in (process.outputs, process.inputs)]
    return np.lexsort(np.concatenate(keys))


def effective_samples(centred: Array) -> float:
    """The effective sample size of centred P x N values for a correlation, by Bartlett's formula."""
    count = len(centred)
    lengths = np.linalg.norm(centred, axis=0)
    units = np.divide(centred[:, lengths > 0], lengths[lengths > 0], order="C")
    lags = range(1, min(_LONGEST_LAG, count // 4) + 1)
    autocorrelations = np.array([np.vdot(units[lag:], units[:-lag]) for lag in lags]) / max(units.shape[1], 1)
    return max(1.0, (count - 1) / (1 + 2 * float(autocorrelations @ autocorrelations)))


def _centre(values: Array) -> Array:
    return (values - values.mean(axis=0)) * varies(values)
