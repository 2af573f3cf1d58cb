"""Split-half agreement: how well the graphs of disjoint halves agree, in the data and in surrogates."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from gsp_core.evaluate.splits import agreement
from gsp_core.linalg import Array


@dataclass(frozen=True)
class SplitHalfAgreement:
    """The correlations between the weights of two halves' graphs.

    Attributes:
        splits: One for each split of the data.
        nulls: One for each split of a surrogate without links.
        failed: How many splits of either kind had a half that gave no graph. They have no agreement.
    """

    splits: tuple[float, ...] = ()
    nulls: tuple[float, ...] = ()
    failed: int = 0

    @classmethod
    def of(cls, halves: Iterable[Array | None], null_halves: Iterable[Array | None]) -> Self:
        """From N x N graphs, of which each two in a row are the halves of one split."""
        splits, nulls = _agreements(halves), _agreements(null_halves)
        return cls(
            tuple(one for one in splits if one is not None),
            tuple(one for one in nulls if one is not None),
            [*splits, *nulls].count(None),
        )

    @property
    def agreement(self) -> float:
        """The mean over the splits of the data; 0 if there are none."""
        return float(np.mean(self.splits or 0))

    @property
    def null_agreement(self) -> float:
        """The mean over the splits of the surrogates; 0 if there are none."""
        return float(np.mean(self.nulls or 0))

    @property
    def excess(self) -> float:
        """(agreement - null) / (1 - null): 1 at perfect agreement, and 0 at the null's or below."""
        return max(1 - (1 - self.agreement) / self._null_disagreement, 0.0)

    @property
    def error(self) -> float:
        """The standard error of `excess`, from the spread of the splits and of the surrogates."""
        own, null = (
            np.std(one, ddof=1) / len(one) ** 0.5 if one[1:] else 0 for one in (self.splits, self.nulls)
        )
        return min(float(np.hypot(own, (1 - self.excess) * null) / self._null_disagreement), 1.0)

    @property
    def significance(self) -> float:
        """The worst split's agreement in standard deviations above the null's; 0 without their spread."""
        spread = np.std(self.nulls, ddof=1) if self.splits and self.nulls[1:] else 0
        return float((min(self.splits) - self.null_agreement) / spread) if spread > 0 else 0.0

    @property
    def _null_disagreement(self) -> float:
        return max(1 - max(self.null_agreement, 0), 1e-9)


def _agreements(halves: Iterable[Array | None]) -> list[float | None]:
    graphs = iter(halves)
    return [
        None if first is None or second is None else agreement(first, second)
        for first, second in zip(graphs, graphs, strict=True)
    ]
