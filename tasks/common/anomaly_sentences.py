"""An anomaly in words. A sentence says what the data show, and makes no guess at the cause."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from gsp_core.anomalies.describe import Anomaly

NAMED_NEIGHBOURS = 3
# Below this correlation, the prediction is hardly more than the node's usual value.
_WEAK_PREDICTION = 0.2


@dataclass(frozen=True)
class Sentence:
    """A text with a numbered field for each of `nodes`, whose labels are known only after the scan."""

    template: str
    nodes: Sequence[str]

    def text(self, labels: Mapping[str, str] | None = None) -> str:
        return self.template.format(*((labels or {}).get(node, node) for node in self.nodes))


def sentence_of(anomaly: Anomaly, nodes: Sequence[str], start: str, end: str | None, values: str) -> Sentence:
    """`nodes` names the scanned columns, `start` and `end` name samples, and `values` is what was scanned."""
    partner = anomaly.node if anomaly.partner is None else anomaly.partner
    named = [anomaly.node, partner, *anomaly.neighbours[:NAMED_NEIGHBOURS]]
    *others, last = [f"{{{field}}}" for field in range(2, len(named))] or ["the other nodes"]
    neighbours = f"{', '.join(others)} and {last}" if others else last
    subject = f"the {'changes in the ' * anomaly.differenced}{values} of {{0}}"
    before, during = anomaly.correlations
    have = "" if end else "have "
    if anomaly.test == "level":
        side = "above" if anomaly.shift > 0 else "below"
        measure = (
            f"what {neighbours} predict" if before >= _WEAK_PREDICTION else f"usual, unlike {neighbours}"
        )
        change = f"{subject} {have}stayed {abs(anomaly.shift):.1f} standard deviations {side} {measure}"
    elif anomaly.test == "spread":
        change = (
            f"{subject} {have}strayed {anomaly.spread:.1f} times as far as before from what {neighbours} "
            "predict"
        )
    elif anomaly.test == "exchange":
        change = (
            f"{{0}} and {{1}} {have}behaved as if they were exchanged: {{1}} took the place of {{0}} beside "
            f"{neighbours}"
        )
    else:
        change = (
            f"{{0}} {'did not follow' if end else 'has not followed'} {neighbours} as before: its "
            f"correlation with what they predict went from {before:.2f} to {during:.2f}"
        )
    when = f"From {_moment(start)} to {_moment(end)}" if end else f"Since {_moment(start)}"
    return Sentence(f"{when}, {change}.", [nodes[node] for node in named])


def _moment(name: str) -> str:
    """A time as people write it, or a plain step."""
    return name.replace("T", " ") if "-" in name[1:] else f"step {name}"
