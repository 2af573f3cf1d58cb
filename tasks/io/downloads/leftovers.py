"""Find the files that pruning may remove from the download cache."""

from __future__ import annotations

import contextlib
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from graphtide.tasks.io.downloads.cache import PARTIAL, RECORD, Entry
from graphtide.tasks.io.downloads.errors import RetryableError


@dataclass(frozen=True)
class Leftover:
    """A file that no run needs, and its size in bytes."""

    path: Path
    reason: Literal["partial", "unused"]
    size: int


def leftovers(cache: Path, unused_days: float | None = None, *, remove: bool = False) -> list[Leftover]:
    """List what killed downloads left, and downloads that no run has used for `unused_days`.

    A download in progress and a file that the user put in the cache are never listed. Delete through
    `remove`, which holds each file's lock meanwhile.
    """
    names = {
        marker.relative_to(cache).with_name(marker.name[1:].removesuffix(suffix))
        for suffix in (PARTIAL, RECORD)
        for marker in cache.glob(f"*/**/.?*{suffix}")
    }
    found = []
    for name in sorted(names):
        entry = Entry(cache, name)
        with contextlib.suppress(RetryableError), entry.locked(seconds=0):
            if entry.partial.exists():
                found.append(Leftover(entry.partial, "partial", entry.partial.stat().st_size))
                if remove:
                    entry.partial.unlink()
            if unused_days is not None and _idle_days(entry) >= unused_days and entry.record():
                found.append(Leftover(entry.path, "unused", entry.path.stat().st_size))
                if remove:
                    entry.path.unlink()
                    entry.record_path.unlink()
    return found


def _idle_days(entry: Entry) -> float:
    try:
        return (time.time() - entry.record_path.stat().st_mtime) / 86_400
    except FileNotFoundError:
        return 0.0
