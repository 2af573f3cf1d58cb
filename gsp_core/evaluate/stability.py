"""Half-sampling, as in stability selection (Meinshausen and Bühlmann, 2010)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gsp_core.evaluate.communities import Labels, quick_louvain, stays_together
from gsp_core.evaluate.splits import in_stretches, most_stretches
from gsp_core.evaluate.sums import BlockSums, Estimator, independent_shares, room_for_sums
from gsp_core.linalg import Array
from gsp_core.prepare.moments import Process

# Neighbouring blocks are merged down to the first number, and as far as the second if their sums then fit in
# memory. Twelve blocks can still be halved in 462 ways.
_MOST_BLOCKS, _FEWEST_BLOCKS = 48, 12
# Louvain is the slow part of a resample, and this many partitions tell a firm member from a loose one.
_PARTITIONS = 20


@dataclass(frozen=True, eq=False)
class Stability:
    """What the resamples that gave a graph say.

    Attributes:
        support: The share of them that hold each pair, N x N.
        membership: The share of them in which each node stays with its community.
    """

    support: Array
    membership: Array


def resampled_graphs(
    processes: Sequence[Process], estimator: Estimator, indices: Iterable[int], seed: int
) -> Iterator[Array | None]:
    """The graph of a random half of the blocks for each index, or None where that half gives none.

    Resamples 2k and 2k + 1 are complementary halves, and depend only on k and the seed.
    """
    count = min(most_stretches(processes), _MOST_BLOCKS)
    prepared = estimator.prepare(in_stretches(processes, count))
    if _FEWEST_BLOCKS <= (room := min(map(room_for_sums, prepared), default=0)) < count:
        prepared, count = [replace(one, blocks=one.blocks * room // count) for one in prepared], room
    sums = BlockSums(prepared, count, independent_shares(prepared))
    del prepared
    for index in indices:
        dealt = np.random.default_rng([seed, index // 2]).permutation(count)
        yield sums.graph(dealt % 2 == index % 2, estimator)


def stability(graphs: Iterable[Array], labels: Labels, resolution: float, seed: int) -> Stability | None:
    """Compare resampled graphs with the whole data's communities. None if there are no graphs."""
    held, count = np.zeros((len(labels), len(labels))), 0
    together = []
    for graph in graphs:
        held += graph > 0
        count += 1
        if count <= _PARTITIONS:
            together.append(stays_together(labels, quick_louvain(graph, resolution, seed)))
    return Stability(held / count, np.mean(together, axis=0)) if count else None
