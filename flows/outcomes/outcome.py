"""What was run, and how it ended."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from graphtide.flows.config.operation import ReportingSettings
from graphtide.flows.runtime.phrases import describe_anomaly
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
    anomalies: tuple[Mapping[str, Any], ...] = ()
    verdict_summary: str = ""
    verdict_fell_from: str | None = None
    is_one_off: bool = False
    """Whether the run left `latest` alone."""
    error: str | None = None
    gate: str | None = None
    """The setting of the gate that failed."""

    @classmethod
    def of_manifest(cls, status: Status, folder: Location, manifest: Mapping[str, Any]) -> Outcome:
        """A backfill has the verdict of its newest window. Nothing in an unchanged run is new any more."""
        if windows := manifest.get("windows"):
            oldest, newest = windows[0], windows[-1]
            verdict = newest["verdict"]
            first, last = oldest.get("first", oldest["start"]), newest.get("last", newest["end"])
        else:
            verdict = manifest["reliability"]["verdict"]
            first, last = manifest["data"]["first"], manifest["data"]["last"]
        is_fresh = status == "published"
        findings, anomalies = (
            tuple(record if is_fresh else {**record, "new": False} for record in manifest.get(key) or ())
            for key in ("findings", "anomalies")
        )
        fall = (manifest.get("news") or {}).get("verdict") if is_fresh else None
        return cls(
            status,
            folder.url,
            verdict,
            findings,
            tuple(manifest["warnings"]),
            period=(first, last) if first else None,
            changes=manifest.get("changes") if is_fresh else None,
            anomalies=anomalies,
            verdict_summary=manifest.get("reliability", {}).get("summary", ""),
            verdict_fell_from=fall["before"] if fall and fall["new"] else None,
            is_one_off=manifest.get("config", {}).get("no_latest", False),
        )

    @classmethod
    def of_error(cls, error: BaseException) -> Outcome:
        if isinstance(error, KeyboardInterrupt):
            return cls("error", error="The run was interrupted.")
        failure = explain(error)
        if isinstance(error, GateError):
            return cls(
                "gate_failed",
                verdict=error.verdict,
                findings=tuple({"new": not one.get("accepted"), **one} for one in error.findings),
                error=failure.message,
                gate=error.gate,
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
        """What a log warns of, each once. That of an unchanged run was logged when it was made."""
        if self.status == "unchanged":
            return [note for note in self.notes if note not in self.run_warnings]
        texts = [*map(describe_anomaly, self.new_anomalies)]
        if self.verdict_fell_from:
            texts.append(f"The verdict fell from {self.verdict_fell_from} to {self.verdict}.")
        if self.changes and self.has_notable_changes:
            texts.append(self.changes["message"])
        return list(
            dict.fromkeys((*texts, *(finding["message"] for finding in self.findings), *self.warnings))
        )

    @property
    def new_findings(self) -> list[Mapping[str, Any]]:
        return [finding for finding in self.findings if finding.get("new", not finding.get("accepted"))]

    @property
    def new_anomalies(self) -> list[Mapping[str, Any]]:
        return [anomaly for anomaly in self.anomalies if anomaly["new"]]

    @property
    def has_notable_changes(self) -> bool:
        return bool(self.changes and self.changes.get("notable"))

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
            "period": {"start": self.period[0], "end": self.period[1]} if self.period else None,
            "changes": self.changes,
            "anomalies": list(self.anomalies),
        }
