"""Split-half agreement: how well the graphs of disjoint halves agree, in the data and in surrogates."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import hadamard
from scipy.special import stdtr

from gsp_core.evaluate.splits import Mask, agreement
from gsp_core.evaluate.sums import BlockSums, Estimator
from gsp_core.linalg import Array, norm, upper_triangle
from gsp_core.prepare.moments import Process

# Each row says which eighths of the time make the first half. Any two eighths are separated equally often
# (balanced repeated replication), so no split is random. Only the first three keep the quarters whole, and
# only they measure agreement: an event within one quarter, such as a level shift, then affects one half.
SPLITS = hadamard(8)[[2, 6, 4, 1, 3, 5, 7]] > 0
QUARTER_SPLITS = 3
# A few draws can agree by chance, so their variance includes one prior deviation of this typical size.
_USUAL_SPREAD = 0.1


@dataclass(frozen=True)
class Repeats:
    """The agreements drawn so far.

    Attributes:
        splits: One for each split of the data.
        nulls: For each draw of data without links, the mean over the same splits.
        pairs: How many pairs of nodes an agreement covers.
        tried: How many comparisons of halves were begun.
        failed: Those in which a half gave no graph. They have no agreement.
    """

    splits: tuple[float, ...]
    nulls: tuple[float, ...]
    pairs: int
    tried: int = 0
    failed: int = 0

    @property
    def agreement(self) -> float:
        return float(np.mean(self.splits or 0))

    @property
    def null_agreement(self) -> float:
        return float(np.mean(self.nulls or 0))

    @property
    def excess(self) -> float:
        """(agreement - null) / (1 - null): 0 at the null's agreement, and 1 at perfect agreement."""
        return (self.agreement - 1) / self._room + 1

    @property
    def error(self) -> float:
        """The standard error of `excess`, from the spread of the splits and of the null draws."""
        return float(np.hypot(np.sqrt(_variance_of_mean(self.splits)) / self._room, self.null_error))

    @property
    def null_error(self) -> float:
        """The part of that error which more null draws would remove."""
        return float((1 - self.excess) * np.sqrt(_variance_of_mean(self.nulls)) / self._room)

    @property
    def significance(self) -> float:
        """How many of the null's standard deviations the worst split's agreement lies above it.

        The worst is taken because one episode across the border of two quarters makes two splits agree.
        """
        if not (self.splits and self.nulls):
            return 0.0
        # Fisher's transform gives correlations the same spread at any level.
        seen, *shuffled = np.arctanh(np.clip([min(self.splits), *self.nulls], -0.999, 0.999)).tolist()
        spread = max(np.sqrt(len(shuffled) * _variance_of_mean(shuffled)), self.pairs**-0.5)
        return float((seen - max(float(np.mean(shuffled)), 0)) / spread)

    @property
    def p_value(self) -> float:
        """The chance that a further null draw agrees as well as the worst split does."""
        count = len(self.nulls)
        if not (count and self.splits) or min(self.splits) <= max(self.nulls):
            return 1.0
        return float(stdtr(count, -self.significance / np.sqrt(1 + 1 / count)))

    @property
    def _room(self) -> float:
        return max(1 - max(self.null_agreement, 0), 1e-9)


class Draws:
    """Compares the halves of the data at once, and those of data without links on demand.

    Args:
        processes: Prepared and free of drift, with the eighths of the time as their blocks.
        shares: Each process's effective samples over its samples.
        shift: The graph of the whole data.
        splits: How many of SPLITS to use.

    Attributes:
        halves: Which eighths make each half that kept the quarters whole, and its graph.
        weights: A row for each half of the data: the weights that its graph, at norm 1, gives the edges.
        drift_free_agreement: That of the whole graph with the mean of the halves' graphs.
    """

    def __init__(
        self,
        processes: Sequence[Process],
        shares: Sequence[float],
        estimator: Estimator,
        shift: Array,
        splits: int,
    ) -> None:
        self._estimator, self._shares = estimator, shares
        self._compared = SPLITS[: min(splits, QUARTER_SPLITS)]
        edges = upper_triangle(shift) > 0
        self.repeats = Repeats((), (), len(edges))
        self.halves: list[tuple[Mask, Array]] = []
        sums, total, weights = BlockSums(processes, SPLITS.shape[1], shares), np.zeros_like(shift), []
        for index, chosen in enumerate(SPLITS[:splits]):
            if halves := self._halves(sums, chosen):
                if index < QUARTER_SPLITS:
                    self.repeats = replace(self.repeats, splits=(*self.repeats.splits, agreement(*halves)))
                    self.halves += zip((chosen, ~chosen), halves, strict=True)
                for graph in halves:
                    scaled = graph / (norm(graph) or 1)
                    total += scaled
                    weights.append(upper_triangle(scaled)[edges])
        self.weights = np.reshape(weights, (len(weights), int(edges.sum())))
        self.drift_free_agreement = agreement(shift, total)

    def add_null(self, processes: Iterable[Process]) -> None:
        quarters = (replace(one, blocks=one.blocks // 2) for one in processes)
        sums = BlockSums(quarters, SPLITS.shape[1] // 2, self._shares)
        found = [
            agreement(*halves) for chosen in self._compared if (halves := self._halves(sums, chosen[::2]))
        ]
        if found:
            self.repeats = replace(self.repeats, nulls=(*self.repeats.nulls, float(np.mean(found))))

    def _halves(self, sums: BlockSums, chosen: Mask) -> tuple[Array, Array] | None:
        self.repeats = replace(self.repeats, tried=self.repeats.tried + 1)
        first = sums.graph(chosen, self._estimator)
        if first is not None and (second := sums.graph(~chosen, self._estimator)) is not None:
            return first, second
        self.repeats = replace(self.repeats, failed=self.repeats.failed + 1)
        return None


def _variance_of_mean(values: Sequence[float]) -> float:
    count = max(len(values), 1)
    return (count * float(np.var(values or 0)) + _USUAL_SPREAD**2) / count**2
