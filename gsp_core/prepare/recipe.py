"""The ingredients of `auto`, as switches, so that the benchmark can show what each is worth."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Recipe:
    """Runs always use all of them.

    Attributes:
        seasonal: Remove each zone's mean for the hour of the week.
        detrend: Remove each zone's slow trend.
        normal_scores: Map values to the normal quantiles of their ranks.
        sessions: Add the processes whose outputs are the overnight and the open-to-close return.
        factor: Fit the input covariance as one common factor plus a diagonal. Off, it is the sample's.
        inputs: Use the input covariance at all. Off, it is the identity.
        shrinkage: Shrink the output covariance towards one common factor plus a diagonal.
        tied: Tie the graph's eigenvalues to the filter's. Off, they are free.
        leading: Keep the leading templates only, unless the edges stand clear without that.
        normalise: Divide each weight by the strength of its two nodes in those templates.
        threshold: Drop the pairs within the spread of unrelated ones. Off, every positive pair is an edge.
        resolution: Choose Louvain's resolution. Off, it is 1.
    """

    seasonal: bool = True
    detrend: bool = True
    normal_scores: bool = True
    sessions: bool = True
    factor: bool = True
    inputs: bool = True
    shrinkage: bool = True
    tied: bool = True
    leading: bool = True
    normalise: bool = True
    threshold: bool = True
    resolution: bool = True


FULL = Recipe()
