"""How far to trust a graph, in a word and in sentences."""

from collections.abc import Sequence
from typing import Any

import numpy as np

# Agreement must exceed the null's by this many of the null's standard deviations...
_SIGNIFICANCE = 4.0
# ...and close this share of the distance from the null to perfect agreement. With many samples, faint
# by-products of a common factor are significant too, and they are no network.
_WEAK = 0.12
# At 0.5 between halves, two thirds of the whole graph's variance would repeat (Spearman-Brown).
_STRONG = 0.5
# With fewer samples than this for each node, the templates are mostly noise.
_SAMPLES_PER_NODE = 2.0


def judge(
    agreements: Sequence[float],
    nulls: Sequence[float],
    *,
    nodes: int,
    edges: int,
    samples: float,
    doubts: Sequence[str],
) -> dict[str, Any]:
    """The manifest's `reliability`. `samples` are effective ones; `doubts` say why H may be undetermined."""
    agreement, null = float(np.mean(agreements)), float(np.mean(nulls))
    # Fisher's transform gives correlations the same spread at any level.
    seen, shuffled = (np.arctanh(np.clip(values, -0.999, 0.999)) for values in (agreements, nulls))
    # A few draws can lie close by luck, but a correlation over this many pairs varies at least this much.
    spread = max(float(shuffled.std(ddof=1)), (nodes * (nodes - 1) / 2) ** -0.5)
    significance = float(seen.mean() - max(shuffled.mean(), 0)) / spread
    floor = max(null, 0.0)
    excess = (agreement - floor) / max(1 - floor, 1e-9)
    figures = f"{agreement:.2f}, against {null:.2f} once the links between nodes are shuffled away"
    reasons = [f"The graphs of two disjoint halves of the data agree at {figures}."]
    scarce = samples < _SAMPLES_PER_NODE * nodes
    if scarce:
        reasons.append(
            f"There are too few samples per node: the equal of {samples:.0f} independent ones for "
            f"{nodes} nodes. Use a longer period or fewer nodes."
        )
    elif excess < _STRONG:
        reasons.append(
            "Any links are faint beside the noise. More data, or fewer and busier nodes, may help."
        )
    reasons += [f"The filter is not identifiable. {doubt}" for doubt in doubts]
    if nodes < 6:
        reasons.append(f"With only {nodes} nodes, agreement is hard to tell from luck.")
    if not edges:
        verdict, summary = "none", "No pair of nodes stands out, so there is no graph to trust."
    elif excess < _WEAK or significance < _SIGNIFICANCE:
        verdict, summary = "none", "The graph cannot be told from noise or one common factor: do not use it."
    elif excess < _STRONG or scarce or doubts:
        verdict, summary = "weak", "There is structure beyond noise, but much of the graph may not repeat."
    else:
        verdict, summary = "strong", "The graph repeats in disjoint halves of the data, far beyond chance."
    return {
        "verdict": verdict,
        "summary": summary,
        "reasons": reasons,
        "agreement": agreement,
        "null_agreement": null,
        "significance": significance,
        "excess_agreement": excess,
        "samples_per_node": samples / nodes,
        "identifiable": not doubts,
    }
