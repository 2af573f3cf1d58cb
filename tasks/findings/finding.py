"""What a detector reports, and the record of it that the manifest lists."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from graphtide.tasks.common.words import listed
from graphtide.tasks.findings.identity import finding_id

Action = Literal["days_left_out", "nodes_left_out", "cleaned_apart", "counted_once", "none"]


@dataclass(frozen=True)
class Damage:
    """Where a fault lies in the audited data. What to do about it is the policy's choice.

    Attributes:
        days: The positions of the days whose values are wrong or absent: at the finding's nodes, or at all
            nodes if it names none.
        absent: The dates that should have data and have none.
        breaks: The samples at which the data changes for good.
        repeated: The samples whose counts were delivered `copies` times.
        copies: How often the data was delivered. Without `repeated`, reading has dropped the copies.
    """

    days: range = range(0)
    absent: tuple[str, ...] = ()
    breaks: tuple[int, ...] = ()
    repeated: range = range(0)
    copies: int = 1


@dataclass(frozen=True)
class Finding:
    """One fault in the data.

    Attributes:
        kind: What was found, as docs/findings.md names it.
        message: What was seen, in full sentences.
        start: The first day affected, as an ISO date; None where there are no dates.
        end: The last day affected.
        onset: The day on which the fault began, if that is not `start`.
        key: What tells it from others of its kind with the same onset and nodes. It must stay the same as
            the window moves on.
    """

    kind: str
    message: str
    start: str | None = None
    end: str | None = None
    files: tuple[str, ...] = ()
    nodes: tuple[str, ...] = ()
    damage: Damage = Damage()
    onset: str | None = None
    key: str = ""

    def record(self, action: Action = "none", remedy: str = "") -> dict[str, Any]:
        """The manifest's record, given what the policy did and the sentence that says so."""
        onset = self.onset or self.start
        is_named = not self.files or self.files[0] in self.message
        sentences = self.message, remedy, "" if is_named else _files_to_check(self.files)
        return {
            "id": finding_id(self.kind, onset, self.nodes, self.key),
            "kind": self.kind,
            "message": " ".join(filter(None, sentences)),
            "start": self.start,
            "end": self.end,
            "onset": onset,
            "files": list(self.files),
            "nodes": list(self.nodes),
            "action": action,
        }


def _files_to_check(files: Sequence[str]) -> str:
    return f"Check {listed(files, 3)}."
