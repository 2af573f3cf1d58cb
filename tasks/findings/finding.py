"""One fault in the data, as the manifest lists it."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any, Literal

Kind = Literal[
    "step",
    "collapse",
    "missing_days",
    "node_stops",
    "node_starts",
    "node_gap",
    "cut_short",
    "delivered_twice",
    "nodes_lost",
]
Action = Literal["days_left_out", "nodes_left_out", "counted_once", "none"]


@dataclass(frozen=True)
class Finding:
    """`start` and `end` are the first and last day affected, as ISO dates; None where there are no dates."""

    kind: Kind
    message: str
    start: str | None = None
    end: str | None = None
    files: tuple[str, ...] = ()
    nodes: tuple[str, ...] = ()
    action: Action = "none"

    def record(self) -> dict[str, Any]:
        return asdict(self) | {"files": list(self.files), "nodes": list(self.nodes)}
