"""Run the detectors, let the policy choose, and take what it leaves out from the assembled tables."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product, TableSpec
from graphtide.tasks.common.reasons import EXCLUDED
from graphtide.tasks.common.records import CheckRecord
from graphtide.tasks.common.schemas import VOLUME
from graphtide.tasks.findings import cut_short, missing, nodes, policy, steps, twice
from graphtide.tasks.findings.audit import Audit, during
from graphtide.tasks.findings.finding import Finding
from graphtide.tasks.findings.observations import Mask, Observations
from graphtide.tasks.io.tables import limits

Detector = Callable[[Audit], Iterable[Finding]]

# The order within a round is of no account. The second round sees what the policy would keep after the first,
# so that a silent node or a second delivery is not reported as a step as well.
DETECTORS: tuple[list[Detector], ...] = (
    [
        twice.repeated_rows,
        twice.doubled_counts,
        twice.copied_days,
        cut_short.empty_files,
        cut_short.unfinished_days,
        missing.missing_days,
        missing.missing_steps,
        nodes.silent_nodes,
    ],
    [steps.steps, nodes.patchy_tickers, cut_short.unfinished_samples],
)
# A zone with fewer pickups than this in all may leave the graph by chance.
_SPARSE_PICKUPS = 100


def review(
    assembled: DataRecord, data: Observations, excluded: Collection[str] = (), *, repair: bool = True
) -> Product[CheckRecord]:
    """Return the findings, VOLUME where there are dates, and the tables of data that had to change."""
    is_wanted = np.array([node not in excluded for node in data.nodes])
    if excluded and is_wanted.sum() < 2:
        raise InputError(f"exclude_nodes leaves fewer than 2 of the {len(is_wanted):,} nodes. Exclude fewer.")
    audit = Audit.of(data.of_nodes(is_wanted), assembled)
    found = detect(audit)
    kept = (policy.repair if repair else policy.keep_all)(audit, found)
    _require_graph(found, kept)

    records, left_out = [], {node: EXCLUDED for node in data.nodes if node in excluded}
    for finding in sorted(found, key=lambda finding: (finding.start or "", finding.kind, finding.nodes)):
        records.append(finding.record(*policy.outcome(audit, finding, kept)))
        if finding.damage.days:
            reason = (
                f"{'silent' if finding.kind.startswith('node_') else finding.kind} {_when(audit, finding)}"
            )
            left_out |= {node: reason for node in finding.nodes if not kept.nodes[audit.columns[node]]}
    is_sparse = audit.has_counts & (audit.volume.sum(axis=0) < _SPARSE_PICKUPS)
    first, last = _period(assembled, audit, kept)
    record = CheckRecord(
        findings=records,
        first=first,
        last=last,
        breaks=[_name(sample) for sample in data.samples[kept.breaks]],
        left_out=left_out,
        sparse_nodes=[audit.data.nodes[node] for node in np.flatnonzero(is_sparse).tolist()],
    )
    return Product.of(_volume(audit, found) | _changed_tables(data, is_wanted, audit, kept), record)


def repaired(assembled: Product[DataRecord], checked: Product[CheckRecord]) -> Product[DataRecord]:
    """The assembled data with the tables that `review` changed, and with its breaks."""
    record = replace(assembled.record, breaks=checked.record.breaks)
    return replace(assembled, tables={**assembled.tables, **checked.tables}, record=record)


def detect(audit: Audit) -> list[Finding]:
    """What all detectors see."""
    found: list[Finding] = []
    for number, detectors in enumerate(DETECTORS):
        view = audit
        if number:
            kept = policy.repair(audit, found)
            view = replace(
                audit, values=kept.values, kept_days=kept.days, kept_nodes=kept.nodes, known=tuple(found)
            )
        found += [finding for detector in detectors for finding in detector(view)]
    return found


def _require_graph(found: Sequence[Finding], kept: policy.Selection) -> None:
    if not kept.samples.any():
        causes = " ".join(finding.message for finding in found[:3])
        raise InputError(
            f"No day is left on which two nodes have sound data. {causes} "
            "Choose another period with --start and --end, or use --on-findings report."
        )
    if (count := int(kept.nodes.sum())) > limits.MAX_NODES:
        raise InputError(
            f"There are {count:,} nodes, and the limit is {limits.MAX_NODES:,}. "
            "Choose some with --tickers or --exclude-nodes."
        )


def _when(audit: Audit, finding: Finding) -> str:
    days = finding.damage.days
    return during(finding.start, finding.end) if finding.start else audit.when(days[0], days[-1])


def _name(sample: object) -> str:
    return sample.isoformat() if isinstance(sample, pd.Timestamp) else str(sample)


def _period(assembled: DataRecord, audit: Audit, kept: policy.Selection) -> tuple[str | None, str | None]:
    """A step of a week is dated by its first day, so at the ends of the data assembling knows better."""
    days = np.flatnonzero(kept.days & audit.volume[:, kept.nodes].any(axis=1))
    first, last = assembled.first, assembled.last
    if not audit.is_dated or not len(days):
        return first, last
    return (
        first if first and days[0] == 0 else audit.date(days[0]),
        last if last and days[-1] == len(audit.days) - 1 else audit.date(days[-1]),
    )


def _volume(audit: Audit, found: Sequence[Finding]) -> dict[TableSpec, pa.Table]:
    """The volume as it was delivered, with a zero for each missing day."""
    if not audit.is_dated:
        return {}
    missing_days = np.array(
        [day for finding in found for day in finding.damage.absent], dtype="datetime64[D]"
    )
    absent = np.setdiff1d(missing_days, audit.days)
    volume = np.append(audit.volume.sum(axis=1), np.zeros(len(absent)))
    return {VOLUME: pa.table({"date": np.append(audit.days, absent), "volume": volume}).sort_by("date")}


def _changed_tables(
    data: Observations, is_wanted: Mask, audit: Audit, kept: policy.Selection
) -> dict[TableSpec, pa.Table]:
    values, is_kept = data.values, is_wanted.copy()
    is_kept[is_wanted] = kept.nodes
    if kept.values is not audit.values:
        values = values.copy()
        values[:, is_wanted] = kept.values
    if values is data.values and kept.samples.all() and is_kept.all() and not len(kept.breaks):
        return {}
    return data.rebuild(values, kept.samples, is_kept, kept.breaks)
