"""How far to trust a graph, in a word and in sentences."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from gsp_core.evaluate.agreement import SplitHalfAgreement
from gsp_core.evaluate.q_values import FIRM_Q_VALUE
from gsp_core.evaluate.splits import FEWEST_TO_TEST

Word = Literal["none", "weak", "strong"]

# The significance level of each of the two tests for structure, so that under 1 run on noise in 100 passes.
LEVEL = 0.002
# At 0.5 between halves, two thirds of the whole graph's variance would repeat (Spearman-Brown).
_STRONG = 0.5
# Below this agreement with the graph of drift-free data, drift accounts for over half of the variance.
_DRIFT_FREE = 0.7
# With fewer effective samples than this for each node, more data is the first thing to try.
_SAMPLES_PER_NODE = 2.0


@dataclass(frozen=True)
class Evidence:
    """What the verdict rests on.

    Attributes:
        nodes: The number of nodes.
        edges: The number of edges.
        effective_samples: The data's sample size, given their autocorrelation.
        tested: Whether the data were long enough to be tested. If not, the fields below keep their defaults.
        halves: How well the graphs of disjoint halves agree, in the data and without links.
        passing_edges: The number of edges with a q-value of at most 0.1.
        p_value: The lesser of the firmest edge's q-value, which tests that all edges are false (Simes), and
            the p-value of the held-out test, in which one half's graph predicts the other half's data.
        drift_free_agreement: Between the graph and that of the data without trends and shifts of level.
    """

    nodes: int
    edges: int
    effective_samples: float
    tested: bool = False
    halves: SplitHalfAgreement = field(default_factory=SplitHalfAgreement)
    passing_edges: int = 0
    p_value: float = 1.0
    drift_free_agreement: float = 0.0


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


def judge(evidence: Evidence, doubts: Sequence[str] = ()) -> Verdict:
    """The verdict, with its figures and reasons. `doubts` say why the filter may not be identifiable."""
    halves = evidence.halves
    word, summary = _decide(evidence, doubts)
    return Verdict(
        verdict=word,
        summary=summary,
        reasons=(*_reasons(evidence, word), *(f"The filter is not identifiable. {one}" for one in doubts)),
        agreement=halves.agreement,
        null_agreement=halves.null_agreement,
        significance=halves.significance,
        excess_agreement=halves.excess,
        excess_error=halves.error,
        drift_free_agreement=evidence.drift_free_agreement,
        passing_edges=evidence.passing_edges,
        p_value=evidence.p_value,
        splits=len(halves.splits),
        null_draws=len(halves.nulls),
        failed_draws=halves.failed,
        samples_per_node=evidence.effective_samples / evidence.nodes,
        identifiable=not doubts,
    )


def _decide(evidence: Evidence, doubts: Sequence[str]) -> tuple[Word, str]:
    if not evidence.edges:
        return "none", "No pair of nodes stands out, so there is no graph to trust."
    if not evidence.tested:
        return "none", (
            "The graph cannot be checked: do not use it. A check requires a process with at least "
            f"{FEWEST_TO_TEST} samples that vary beyond a trend."
        )
    if evidence.p_value > LEVEL:
        return "none", (
            "The graph cannot be told from noise or one common factor: do not use it. The better of the two "
            f"tests for structure has a p-value of {evidence.p_value:.3g}, and weak requires {LEVEL} or less."
        )
    if shortfall := _why_not_strong(evidence):
        return "weak", f"There is structure beyond noise, but {shortfall}."
    excess = evidence.halves.excess
    repeats = f"The graph repeats in disjoint halves of the data, with an excess agreement of {excess:.2f}"
    if doubts:
        return "weak", f"{repeats}, but other graphs may explain the data equally well."
    return "strong", f"{repeats}, where strong requires {_STRONG}."


def _why_not_strong(evidence: Evidence) -> str | None:
    """The first condition that fails, with its figure, which is never rounded up to the threshold."""
    halves = evidence.halves
    excess, error = halves.excess, halves.error
    if not (halves.splits and halves.nulls):
        return f"its halves cannot be compared: {halves.failed} comparisons gave no graph"
    if excess < _STRONG:
        figure = f"is {min(excess, _STRONG - 0.01):.2f}, and strong requires {_STRONG}"
        if halves.agreement < _STRONG:
            return f"much of the graph may not repeat: the excess agreement of its halves {figure}"
        return (
            "a common factor or the nodes' own traits may account for much of what repeats: the agreement "
            f"of the graph's halves in excess of data without links {figure}"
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


def _reasons(evidence: Evidence, word: Word) -> list[str]:
    halves, nodes, passing, reasons = evidence.halves, evidence.nodes, evidence.passing_edges, []
    if word == "none" and passing:
        subject = "One edge is" if passing == 1 else f"{passing:,} edges are"
        reasons.append(
            f"{subject} firm (q <= {FIRM_Q_VALUE}), but noise alone gives firm edges in up to one run in "
            f"{round(1 / FIRM_Q_VALUE)}. The verdict asks for stronger evidence, so treat them as "
            "candidates to check."
        )
    if halves.splits and halves.nulls:
        reasons.append(
            f"The graphs of two disjoint halves of the data agree at {halves.agreement:.2f}, against "
            f"{round(halves.null_agreement, 2) + 0:.2f} once the links between nodes are shuffled away."
        )
    if halves.failed:
        tried = halves.failed + len(halves.splits) + len(halves.nulls)
        reasons.append(f"Comparisons of halves that gave no graph are left out: {halves.failed} of {tried}.")
    if word == "none" or halves.agreement < _STRONG:
        if evidence.effective_samples < _SAMPLES_PER_NODE * nodes:
            reasons.append(
                "There are too few samples per node: the effective sample size is "
                f"{evidence.effective_samples:.0f}, for {nodes} nodes. Use a longer period or fewer nodes."
            )
        else:
            reasons.append("More data, or fewer and busier nodes, may help.")
    if word == "none" and nodes < 6:
        reasons.append(f"With only {nodes} nodes, links are hard to tell from one common factor.")
    return reasons
