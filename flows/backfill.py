"""One graph for each rolling window of the past, and their history in one table."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from datetime import date, timedelta
from typing import Any

from graphtide.flows import gates
from graphtide.flows.analysis import analyse
from graphtide.flows.config.backfill import for_backfill
from graphtide.flows.config.provenance import backfill_provenance, provenance
from graphtide.flows.config.settings import RunConfig
from graphtide.flows.ingestion import Ingested, assemble_period, ingest_if_new
from graphtide.flows.outcomes.outcome import Outcome
from graphtide.flows.pipeline import conclude, working
from graphtide.flows.runtime.progress import Progress
from graphtide.flows.runtime.runner import Runner
from graphtide.tasks.check import check
from graphtide.tasks.common.errors import GateError, InputError
from graphtide.tasks.common.settings import Period
from graphtide.tasks.common.words import listed
from graphtide.tasks.findings.identity import days_between
from graphtide.tasks.history import Window, publish_history
from graphtide.tasks.io.store.workspace import new_id
from graphtide.tasks.publish import publish
from graphtide.tasks.stage import Analysis, Context, stage
from graphtide.tasks.track import track

_MOST_WINDOWS = 2_000


@dataclass(frozen=True)
class Skipped:
    """Why a window has no run, and the findings in its data."""

    reason: str
    findings: list[dict[str, Any]]


@dataclass(frozen=True)
class Analysed:
    """A window that passed the gates, and its findings as its manifest lists them."""

    analysis: Analysis
    findings: list[dict[str, Any]]


def run_backfill(config: RunConfig, runner: Runner) -> Outcome:
    """Publish a backfill. The output folder's own `latest` is left alone."""
    config = for_backfill(config)
    with working(config, runner) as (context, lock):
        destination = context.workspace.backfills / new_id()
        ingested = ingest_if_new(config, "backfill", context, runner)
        if isinstance(ingested, Outcome):
            return ingested
        fingerprint = ingested.fingerprint(config, "backfill")
        first, last = _span(config, ingested)
        config = for_backfill(config, (last - first).days + 1)
        days, step = config.backfill.window_days or 0, config.backfill.step_days or 0
        periods = rolling_periods(first, last, days, step)
        results = runner.map(analyse_window, [(config, context, ingested, period) for period in periods])

        windows: list[Window] = []
        skipped = []
        for period, result in zip(periods, results, strict=True):
            name = f"{period.start}_{period.end}"
            if isinstance(result, Skipped):
                skipped.append(f"The window {period.start} to {period.end} was skipped: {result.reason}")
            else:
                previous = windows[-1] if windows else None
                tracked = track(
                    context, result.analysis, name, previous, ingested.name_files, result.findings
                )
                windows.append(Window(result.analysis, tracked, period, destination / "runs" / name))
        findings = _distinct_findings(results)
        failing = [
            finding for finding in findings if config.gates.require_complete and not finding["accepted"]
        ]
        advice = [gates.how_to_accept(config.gates, failing)] if failing else []
        if not windows:
            message = f"No window of {days} days gave a graph. {skipped[-1]}"
            if not failing:
                raise InputError(message)
            raise GateError(
                "\n".join([message, failing[-1]["message"], *advice]), findings, gate="require_complete"
            )

        calls = []
        for window in windows:
            origin = provenance(config, window.period, ingested.pieces, ingested.warnings, window.folder)
            calls.append((context, window.analysis, window.tracked, origin, window.folder))
        runner.map(publish, calls)
        warnings = (*(finding["message"] for finding in findings), *ingested.warnings, *skipped, *advice)
        origin = backfill_provenance(config, ingested.pieces, warnings, destination)
        origin = replace(origin, findings=tuple(findings), fingerprint=asdict(fingerprint))
        lock.confirm()
        runner.call(publish_history, context, windows, origin, destination)
        return conclude(config, context.workspace, lock, destination, context.workspace.backfills)


@stage(task_run_name="window {period.start} to {period.end}")
def analyse_window(
    config: RunConfig, context: Context, ingested: Ingested, period: Period
) -> Analysed | Skipped:
    """All stages for one window, or the reason to skip it.

    They run inside one task: a task for each stage of each window would cost more than the stages do.
    """
    runner = Runner(config.execution.model_copy(update={"workers": 1, "retries": 0}), Progress())
    try:
        assembled = assemble_period(config, context, runner, ingested, period)
        gates.check_dropped(config.gates, assembled.record.inputs)
        checked = runner.call(check, context, assembled, config.checking)
        findings = gates.check_findings(config.gates, checked.record.findings, assembled.record.period)
        analysis = analyse(config, context, runner, assembled, checked)
        gates.check_verdict(config.gates, vars(analysis.assessed.record), findings)
    except GateError as error:
        if error.gate != "require_complete":
            return Skipped(str(error), error.findings)
        ids = listed(finding["id"] for finding in error.findings if not finding["accepted"])
        return Skipped(f"require_complete is set, and it has findings: {ids}.", error.findings)
    except InputError as error:
        return Skipped(str(error), [])
    return Analysed(analysis, findings)


def _distinct_findings(results: list[Analysed | Skipped]) -> list[dict[str, Any]]:
    """One record for each id, from the window that shows the most of the fault."""

    def length(finding: dict[str, Any]) -> int:
        return days_between(finding["start"], finding["end"]) if finding["start"] else 0

    found = sorted((finding for result in results for finding in result.findings), key=length)
    return sorted({one["id"]: one for one in found}.values(), key=lambda one: one["start"] or "")


def rolling_periods(first: date, last: date, days: int, step: int) -> list[Period]:
    """Whole windows, oldest first, of which the newest ends on `last`."""
    available = (last - first).days + 1
    if available < days:
        raise InputError(
            f"The data from {first} to {last} is shorter than one window of {days} days. "
            "Lower --window-days, or widen --start and --end."
        )
    offsets = range(0, available - days + 1, step)
    if len(offsets) > _MOST_WINDOWS:
        raise InputError(
            f"That makes {len(offsets):,} windows, and the limit is {_MOST_WINDOWS:,}. "
            "Raise --step-days, or narrow --start and --end."
        )
    ends = [last - timedelta(days=offset) for offset in reversed(offsets)]
    return [Period(start=end - timedelta(days=days - 1), end=end) for end in ends]


def _span(config: RunConfig, ingested: Ingested) -> tuple[date, date]:
    span = ingested.span()
    if span is None and any(piece.record.rows_kept for piece in ingested.pieces):
        raise InputError(
            f"{ingested.pieces[0].item}: it has plain steps, and a backfill needs dates. Use `graphtide run`."
        )
    if span is None:
        raise InputError(f"{ingested.pieces[0].item}: there are no usable rows. See `graphtide inspect`.")
    return max(span[0], config.start or span[0]), min(span[1], config.end or span[1])
