"""Apply the configuration's retention after a run is published."""

from __future__ import annotations

from graphtide.flows.config.operation import RetentionSettings
from graphtide.tasks.io.downloads.leftovers import leftovers
from graphtide.tasks.io.failures import explain
from graphtide.tasks.io.store.workspace import Workspace


def apply_retention(workspace: Workspace, retention: RetentionSettings) -> list[str]:
    """Call it while holding the lock. The run is published by now, so a failure is only a warning."""
    if retention.keep is None and retention.keep_days is None:
        return []
    from graphtide.tasks.io.store.prune import find_surplus

    try:
        find_surplus(workspace, max(retention.keep or 0, 1), retention.keep_days or 0).remove()
        leftovers(workspace.downloads, retention.download_days, remove=True)
    except Exception as error:
        return [f"Old runs were not removed. {explain(error).message}"]
    return []
