"""What was run, and how it ended."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from graphtide.flows.config.operation import ReportingSettings
from graphtide.tasks.common.errors import GateError
from graphtide.tasks.io.failures import explain
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.urls import redact

Status = Literal["published", "unchanged", "gate_failed", "bad_input", "error"]
Kind = Literal["run", "backfill"]


@dataclass(frozen=True)
class Job:
    """A run or a backfill, named after its configuration. `out` is None if a bad configuration hides it."""

    name: str
    kind: Kind
    out: Location | None
    reporting: ReportingSettings


@dataclass(frozen=True)
class Outcome:
    """How a job ended. If nothing was new, `run` and what is said about it are those of the latest run."""

    status: Status
    run: str | None = None
    verdict: str | None = None
    findings: tuple[Mapping[str, Any], ...] = ()
    run_warnings: tuple[str, ...] = ()
    """The warnings in the run's manifest."""
    notes: tuple[str, ...] = ()
    """Warnings that no manifest holds, such as a notification that was not delivered."""
    period: tuple[str, str] | None = None
    changes: Mapping[str, Any] | None = None
    error: str | None = None

    @classmethod
    def of_manifest(cls, status: Status, folder: Location, manifest: Mapping[str, Any]) -> Outcome:
        """A backfill has the verdict of its newest window."""
        if windows := manifest.get("windows"):
            verdict, first, last = windows[-1]["verdict"], windows[0]["start"], windows[-1]["end"]
        else:
            verdict = manifest["reliability"]["verdict"]
            first, last = manifest["data"]["first"], manifest["data"]["last"]
        return cls(
            status,
            folder.url,
            verdict,
            tuple(manifest.get("findings") or ()),
            tuple(manifest["warnings"]),
            period=(first, last) if first else None,
            changes=manifest.get("changes") if status == "published" else None,
        )

    @classmethod
    def of_error(cls, error: BaseException) -> Outcome:
        if isinstance(error, KeyboardInterrupt):
            return cls("error", error="The run was interrupted.")
        failure = explain(error)
        if isinstance(error, GateError):
            return cls(
                "gate_failed", verdict=error.verdict, findings=tuple(error.findings), error=failure.message
            )
        return cls("bad_input" if failure.exit_code == 2 else "error", error=failure.message)

    @property
    def location(self) -> str:
        """The run of a job that did not fail."""
        assert self.run is not None
        return self.run

    @property
    def headline(self) -> str:
        return f"{'Published' if self.status == 'published' else 'Nothing new since'} {redact(self.location)}"

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys((*self.run_warnings, *self.notes)))

    @property
    def news(self) -> list[str]:
        """The findings and the warnings, each once. Those of an unchanged run were told when it was made."""
        if self.status == "unchanged":
            return [note for note in self.notes if note not in self.run_warnings]
        return list(dict.fromkeys((*(finding["message"] for finding in self.findings), *self.warnings)))

    @property
    def changed_beyond_noise(self) -> bool:
        return self.changes is not None and any(self.changes["beyond_noise"].values())

    def noting(self, *notes: str) -> Outcome:
        return replace(self, notes=(*self.notes, *notes))

    def as_json(self) -> dict[str, Any]:
        """What `--json` prints. The reason for a failure is its last warning."""
        return {
            "status": self.status,
            "run": self.run and redact(self.run),
            "verdict": self.verdict,
            "warnings": [*self.warnings, *([self.error] if self.error else [])],
            "findings": list(self.findings),
        }
