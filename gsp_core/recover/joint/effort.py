"""How hard to search, by the size of the graph."""

from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True, kw_only=True)
class Effort:
    """Limits in steps rather than seconds, so that the answer does not depend on the machine's speed.

    Attributes:
        batch: Starts per round.
        fitted: Starts per round that are fitted to the filter, of those that look best.
        judged: Fits per round that go on to the likelihood. With 0, the filter decides.
        steps: Steps per stage of a fit to the filter.
        likelihood_steps: Steps per fit to the covariances.
        second_band: How far eigenvectors may mix on the second try, in typical gaps between eigenvalues.
        retries: Rounds from random signs.
        least_rounds: Rounds that run even if the fit already looks good.
        largest_degree: Of the polynomial.
    """

    batch: int
    fitted: int
    judged: int
    steps: int
    likelihood_steps: int
    second_band: float | None
    retries: int
    least_rounds: int
    largest_degree: int

    @classmethod
    def for_size(cls, nodes: int) -> Self:
        """The limits for this many nodes.

        Small graphs get the most: they are cheap, and often have few samples, with which a good fit proves
        less.
        """
        if nodes <= 40:
            return cls(
                batch=4,
                fitted=4,
                judged=3,
                steps=60,
                likelihood_steps=100,
                second_band=2.5,
                retries=3,
                least_rounds=3,
                largest_degree=5,
            )
        if nodes <= 120:
            return cls(
                batch=4,
                fitted=4,
                judged=1,
                steps=60,
                likelihood_steps=40,
                second_band=2.5,
                retries=2,
                least_rounds=1,
                largest_degree=5,
            )
        if nodes <= 300:
            return cls(
                batch=2,
                fitted=1,
                judged=0,
                steps=40,
                likelihood_steps=0,
                second_band=2.5,
                retries=1,
                least_rounds=1,
                largest_degree=4,
            )
        return cls(
            batch=2,
            fitted=1,
            judged=0,
            steps=20,
            likelihood_steps=0,
            second_band=None,
            retries=0,
            least_rounds=1,
            largest_degree=3,
        )
