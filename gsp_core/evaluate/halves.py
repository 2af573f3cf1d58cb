"""The half-samples behind the verdict, the q-values and the stability, and the graph of each."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import hadamard

from gsp_core.evaluate.null import Surrogates
from gsp_core.evaluate.splits import STRETCHES, Mask, detrended_stretches
from gsp_core.evaluate.sums import BlockSums, Estimator, effective_sample_ratios, max_blocks_in_memory
from gsp_core.linalg import Array
from gsp_core.prepare.moments import Process

# Each row says which eighths of the time make one half. Any two eighths are separated equally often (balanced
# repeated replication). Only the first three rows keep the quarters whole, and only they measure agreement:
# an event within one quarter, such as a level shift, then affects one half.
_BALANCED = hadamard(8)[[2, 6, 4, 1, 3, 5, 7]] > 0
BALANCED_SPLITS, QUARTER_SPLITS = len(_BALANCED), 3
# Stretches are merged into fewer blocks if their sums then fit in memory. Sixteen make 6,435 splits.
_BLOCKS = (STRETCHES, 32, 16)


def balanced_half(index: int, blocks: int = STRETCHES) -> Mask:
    """A flag for each of `blocks` equal parts of the time: whether it is in balanced half `index`."""
    return np.repeat(_BALANCED[index // 2] != index % 2, blocks // _BALANCED.shape[1])


class SplitHalfSampler:
    """Estimates graphs on halves of the detrended data. Halves 2k and 2k + 1 are the two sides of split k.

    The first `BALANCED_SPLITS` splits are fixed, and the others deal out the stretches of time at random.

    Args:
        processes: The data, P x N in each process, before the estimator has prepared them.
        estimator: The one that gave the graph of the whole data.
    """

    def __init__(self, processes: Sequence[Process], estimator: Estimator) -> None:
        detrended = detrended_stretches(processes)
        self._processes = estimator.prepare(detrended) if detrended else []
        self._ratios = effective_sample_ratios(self._processes)
        self._estimator = estimator

    def graphs(self, halves: Iterable[int], seed: int) -> Iterator[Array | None]:
        """The signed N x N weights of each of these halves, or None where a half gives no graph.

        A half depends on its number and the seed alone, so jobs may share out the numbers in any way.
        """
        capacity = min(
            (max_blocks_in_memory(one, len(self._processes)) for one in self._processes), default=0
        )
        count = next((count for count in _BLOCKS if count <= capacity), STRETCHES)
        sums = self._sums(self._processes, count)
        for index in halves:
            if index < 2 * BALANCED_SPLITS:
                chosen = balanced_half(index, count)
            else:
                shuffled = np.random.default_rng([seed, index // 2]).permutation(sums.occupied)
                chosen = np.isin(np.arange(count), shuffled[index % 2 :: 2])
            yield sums.graph(chosen, self._estimator)

    def null_graphs(self, weights: Array, draws: int, seed: int) -> Iterator[Array | None]:
        """The signed N x N weights, or None, of both halves of each of `draws` surrogates.

        The surrogates take the quarter splits in turn. `weights` is the signed N x N graph of the whole data,
        whose links the surrogates lack.
        """
        surrogates = Surrogates(self._processes, self._ratios, weights) if self._processes else None
        for draw in range(draws):
            sums = self._sums(surrogates.draw(np.random.default_rng([seed, draw])) if surrogates else [], 4)
            for side in range(2):
                yield sums.graph(balanced_half(2 * (draw % QUARTER_SPLITS) + side, 8)[::2], self._estimator)

    def _sums(self, processes: Iterable[Process], blocks: int) -> BlockSums:
        merged = (replace(one, blocks=one.blocks * blocks // STRETCHES) for one in processes)
        return BlockSums(merged, blocks, self._ratios)
