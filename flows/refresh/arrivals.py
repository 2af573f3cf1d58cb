"""Hold back input files that are still being written."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from graphtide.flows.refresh.latest import Latest
from graphtide.tasks.common.errors import BusyError
from graphtide.tasks.common.words import listed
from graphtide.tasks.io.downloads.files import Fetched, InputFile
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store import inputs
from graphtide.tasks.io.store.workspace import Workspace
from graphtide.tasks.io.urls import is_url


class StillArrivingError(BusyError):
    """A file that the run cannot do without is still being written."""


def fetch_settled(
    fetch: Callable[[], Fetched],
    workspace: Workspace,
    latest: Latest | None,
    seconds: float,
    tell: Callable[[str], None],
) -> Fetched:
    """The fetched files, less those modified within `seconds`.

    Leaving out a new file only delays its data. Leaving out one that the latest run read, or its
    replacement, would lose data. The run then waits once for it to settle, as it does if no file is ready.
    """
    known = latest.checksums if latest else {}
    for may_wait in (True, False):
        fetched = fetch()
        waits = {file: _seconds_to_settle(file, seconds) for file in fetched.files}
        arriving = {
            file: wait for file, wait in waits.items() if wait and not _is_as_before(file, known, workspace)
        }
        if not arriving:
            return fetched
        names = listed(file.path for file in arriving)
        ready = tuple(file for file in fetched.files if file not in arriving)
        if ready and known.keys() <= {file.path for file in ready}:
            warning = (
                f"{names}: still arriving (modified in the last {seconds:g} s), so left for the next run."
            )
            return replace(fetched, files=ready, warnings=(*fetched.warnings, warning))
        if may_wait:
            tell(f"Waiting {max(arriving.values()):.0f} s, in case these are still arriving: {names}")
            time.sleep(max(arriving.values()))
    raise StillArrivingError(
        f"{names}: still arriving (modified in the last {seconds:g} s), so nothing was published. "
        "Run again once the writing ends, or lower settle_seconds."
    )


def _seconds_to_settle(file: InputFile, seconds: float) -> float:
    """Zero for downloads and for objects in a store, which appear whole."""
    if not seconds or is_url(file.path):
        return 0
    try:
        age = time.time() - Path(file.path).stat().st_mtime
    except OSError:
        return 0  # Reading the file will say what is wrong with it.
    # A time far in the future comes from a wrong clock, and must not hold the file back for ever.
    return seconds - max(age, 0) if abs(age) < seconds else 0


def _is_as_before(file: InputFile, known: dict[str, str], workspace: Workspace) -> bool:
    return file.path in known and inputs.checksum(workspace, Location(file.location)) == known[file.path]
