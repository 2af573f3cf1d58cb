"""How far to trust a graph, in a word and in sentences."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from gsp_core.evaluate.q_values import PASSING
from gsp_core.evaluate.repeats import Repeats

Word = Literal["none", "weak", "strong"]

# The significance level of each of the three tests for structure.
LEVEL = 0.002
# A quarter of the time loses two samples to its trend. With fewer than three left, noise passes the tests.
FEWEST_TO_JUDGE = 20
# The two tests of the whole graph also require this much excess agreement. With many samples or nodes, the
# small correlations that a common factor and cleaning leave are significant too, without any network.
_WEAK = 0.12
# The agreement is tested after every null draw, which gives noise about this many chances.
_LOOKS = 4
# Further null draws hardly ever lift a significance below this to LEVEL.
_HOPELESS = 2.0
# At 0.5 between halves, two thirds of the whole graph's variance would repeat (Spearman-Brown).
_STRONG = 0.5
# Below this agreement with the graph of drift-free data, drift accounts for over half of the variance.
_DRIFT_FREE = 0.7
# Null draws stop once the excess is this many of their standard errors away from a boundary.
_SETTLED = 4
# With fewer effective samples than this for each node, more data is the first thing to try.
_SAMPLES_PER_NODE = 2.0


@dataclass(frozen=True)
class Evidence:
    """What the verdict rests on.

    Attributes:
        repeats: The agreement of halves, in the data and without links.
        edges: How many the graph has.
        passing_edges: How many have a q-value of at most 0.1.
        least_q_value: That of the firmest edge. It is also the p-value of all edges being false (Simes).
        held_out_p_value: That of one half's graph saying nothing about the other half's data. None where
            the firmest edge has settled that there is structure.
        drift_free_agreement: Between the graph and that of the data without trends and shifts of level.
    """

    repeats: Repeats
    edges: int
    passing_edges: int
    least_q_value: float
    held_out_p_value: float | None
    drift_free_agreement: float

    @property
    def p_value(self) -> float:
        """The least of three: of the firmest edge, of the graph on held-out data, and of the agreement."""
        if self.repeats.excess < _WEAK:
            return self.least_q_value
        held_out = 1.0 if self.held_out_p_value is None else self.held_out_p_value
        return min(self.least_q_value, held_out, _LOOKS * self.repeats.p_value)

    @property
    def is_decided(self) -> bool:
        """Whether further null draws would leave the verdict as it is."""
        repeats, doubt = self.repeats, _SETTLED * self.repeats.null_error
        if not (self.edges and repeats.splits):
            return True
        if self.p_value > LEVEL:
            return repeats.excess + doubt < _WEAK or repeats.significance < _HOPELESS
        return abs(repeats.excess - repeats.error - _STRONG) > doubt


@dataclass(frozen=True)
class Verdict:
    """The manifest's `reliability`. docs/outputs.md describes each field."""

    verdict: Word
    summary: str
    reasons: tuple[str, ...]
    agreement: float
    null_agreement: float
    significance: float
    excess_agreement: float
    excess_error: float
    drift_free_agreement: float
    passing_edges: int
    p_value: float
    splits: int
    null_draws: int
    failed_draws: int
    samples_per_node: float
    identifiable: bool


def judge(
    evidence: Evidence, *, nodes: int, samples: float, doubts: Sequence[str], has_break: bool = False
) -> Verdict:
    """Decide, and say why.

    Args:
        samples: Effective ones.
        doubts: Why the filter may be undetermined.
        has_break: A stretch of broken data was left out. Such data must not outscore their repair.
    """
    repeats = evidence.repeats
    word, summary = _decide(evidence, doubts, has_break)
    reasons = []
    if repeats.splits and repeats.nulls:
        reasons.append(
            f"The graphs of two disjoint halves of the data agree at {repeats.agreement:.2f}, against "
            f"{round(repeats.null_agreement, 2) + 0:.2f} once the links between nodes are shuffled away."
        )
    if repeats.failed:
        reasons.append(
            f"Comparisons of halves that gave no graph are left out: {repeats.failed} of {repeats.tried}."
        )
    if word == "none" or repeats.excess < _STRONG:
        if samples < _SAMPLES_PER_NODE * nodes:
            reasons.append(
                f"There are too few samples per node: the effective sample size is {samples:.0f}, for "
                f"{nodes} nodes. Use a longer period or fewer nodes."
            )
        else:
            reasons.append("More data, or fewer and busier nodes, may help.")
    reasons += [f"The filter is not identifiable. {doubt}" for doubt in doubts]
    if word == "none" and nodes < 6:
        reasons.append(f"With only {nodes} nodes, links are hard to tell from one common factor.")
    return Verdict(
        verdict=word,
        summary=summary,
        reasons=tuple(reasons),
        agreement=repeats.agreement,
        null_agreement=repeats.null_agreement,
        significance=repeats.significance,
        excess_agreement=repeats.excess,
        excess_error=repeats.error,
        drift_free_agreement=evidence.drift_free_agreement,
        passing_edges=evidence.passing_edges,
        p_value=evidence.p_value,
        splits=len(repeats.splits),
        null_draws=len(repeats.nulls),
        failed_draws=repeats.failed,
        samples_per_node=samples / nodes,
        identifiable=not doubts,
    )


def _decide(evidence: Evidence, doubts: Sequence[str], has_break: bool) -> tuple[Word, str]:
    if not evidence.edges:
        return "none", "No pair of nodes stands out, so there is no graph to trust."
    if not evidence.repeats.tried:
        return "none", (
            "The graph cannot be checked: do not use it. A check requires a process with at least "
            f"{FEWEST_TO_JUDGE} samples that vary beyond a trend."
        )
    if evidence.p_value > LEVEL:
        return "none", (
            "The graph cannot be told from noise or one common factor: do not use it. The best of the tests "
            f"for structure has a p-value of {evidence.p_value:.3g}, and weak requires {LEVEL} or less."
        )
    if shortfall := _why_it_may_not_repeat(evidence):
        return "weak", f"There is structure beyond noise, but {shortfall}."
    excess = evidence.repeats.excess
    repeats = f"The graph repeats in disjoint halves of the data, with an excess agreement of {excess:.2f}"
    if not evidence.passing_edges:
        return "weak", f"{repeats}, but no single edge has a q-value of {PASSING} or less."
    if doubts:
        return "weak", f"{repeats}, but other graphs may explain the data equally well."
    if has_break:
        return "weak", f"{repeats}, but it describes only one side of a break in the data. See the findings."
    return "strong", f"{repeats}, where strong requires {_STRONG}."


def _why_it_may_not_repeat(evidence: Evidence) -> str | None:
    """The first condition that fails, with its figure. Rounding must not make that seem to pass."""
    repeats = evidence.repeats
    excess, error = repeats.excess, repeats.error
    if 2 * repeats.failed > repeats.tried or not (repeats.splits and repeats.nulls):
        return f"{repeats.failed} of {repeats.tried} comparisons of halves gave no graph"
    if excess < _STRONG:
        return (
            "much of the graph may not repeat: the excess agreement of its halves is "
            f"{min(excess, _STRONG - 0.01):.2f}, and strong requires {_STRONG}"
        )
    if excess - error < _STRONG:
        return (
            f"the excess agreement of the graph's halves, {excess:.2f}, is less than one standard error "
            f"({error:.2f}) above the {_STRONG} that strong requires"
        )
    if evidence.drift_free_agreement < _DRIFT_FREE:
        return (
            "trends or shifts of level shape the graph: its agreement with the detrended graph is "
            f"{min(evidence.drift_free_agreement, _DRIFT_FREE - 0.01):.2f}, "
            f"and strong requires {_DRIFT_FREE}"
        )
    return None
