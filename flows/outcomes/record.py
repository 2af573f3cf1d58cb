"""A small record of each failed run, in OUT/failures/."""

from __future__ import annotations

import contextlib
import re
from datetime import UTC, datetime

from graphtide.flows.outcomes.outcome import Job, Outcome
from graphtide.tasks.io.store.workspace import new_id

# A schedule that fails every minute must not fill the folder.
MOST_RECORDS = 100
_RECORD = re.compile(r"\d{8}-\d{6}-\d{6}\.json")


def record_failure(job: Job, outcome: Outcome) -> None:
    """Write the record without the folder's lock, since the run may have failed to get it."""
    if job.out is None:
        return
    folder = job.out / "failures"
    record = {
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "name": job.name,
        "kind": job.kind,
        "status": outcome.status,
        "error": outcome.error,
        "verdict": outcome.verdict,
        "findings": list(outcome.findings),
    }
    # The output folder itself may be what failed, and that error is the one to report.
    with contextlib.suppress(Exception):
        folder.write_json(f"{new_id()}.json", record)
        for name in list(filter(_RECORD.fullmatch, folder.names()))[:-MOST_RECORDS]:
            (folder / name).remove()
