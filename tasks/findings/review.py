"""Apply the rules in order, and take what they leave out from the assembled tables."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product, TableSpec
from graphtide.tasks.common.schemas import VOLUME
from graphtide.tasks.findings import cut_short, levels, missing, nodes, twice
from graphtide.tasks.findings.audit import Audit
from graphtide.tasks.findings.observations import Observations

# A zone with fewer pickups than this in all may leave the graph by chance.
_SPARSE_PICKUPS = 100


def review(assembled: Mapping[str, Any], data: Observations) -> Product:
    """Return VOLUME where there are dates, and the tables of data that had to change.

    `assembled` are the facts of the assemble stage. The result's facts are `findings`, the nodes `left_out`
    with the reason, the `sparse_nodes`, and `has_break`: whether a stretch was left out for a step.
    """
    audit = Audit(data, assembled)
    delivered = audit.volume.sum(axis=1)
    # Each rule sees what those before it left, so that one fault is not reported as a step as well.
    found = [
        *twice.repeated_rows(audit),
        *twice.doubled_counts(audit),
        *twice.copied_days(audit),
        *cut_short.empty_files(audit),
        *cut_short.unfinished_days(audit),
    ]
    gaps = list(missing.missing_days(audit))
    found += [finding for finding, _ in gaps]
    found += missing.missing_steps(audit)
    found += nodes.silent_nodes(audit)
    silent = {node for finding in found for node in finding.nodes}
    is_steady = np.array([node not in silent for node in data.nodes]) | audit.kept_nodes
    found += levels.volume_steps(audit, is_steady)
    found += levels.value_steps(audit)
    found += [*nodes.patchy_nodes(audit, silent), *cut_short.unfinished_samples(audit, silent)]
    if not (audit.kept_days & audit.used_days).any() or not audit.kept_nodes.any():
        raise InputError(
            f"No data is left after the findings. {' '.join(finding.message for finding in found[:3])}"
        )

    tables: dict[TableSpec, pd.DataFrame | pa.Table] = {}
    if audit.is_dated:
        absent = np.setdiff1d(np.concatenate([audit.days, *(days for _, days in gaps)]), audit.days)
        volume = {
            "date": np.append(audit.days, absent),
            "volume": np.append(delivered, np.zeros(len(absent))),
        }
        tables[VOLUME] = pa.table(volume).sort_by("date")
    kept = audit.kept_days[audit.day_of] & audit.used[0], audit.kept_nodes
    if audit.values is not data.values or not all(map(np.array_equal, kept, audit.used)):
        tables |= data.rebuild(audit.values, *kept)
    is_sparse = audit.has_counts & (audit.volume.sum(axis=0) < _SPARSE_PICKUPS)
    facts = {
        "findings": [finding.record() for finding in sorted(found, key=lambda finding: finding.start or "")],
        "has_break": any(finding.kind in ("step", "collapse") for finding in found),
        "left_out": audit.left_out,
        "sparse_nodes": [data.nodes[node] for node in np.flatnonzero(is_sparse).tolist()],
    }
    return Product.of(tables, facts)
