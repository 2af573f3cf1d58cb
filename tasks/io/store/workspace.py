"""The layout of an output folder."""

from __future__ import annotations

import contextlib
import hashlib
import os
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from graphtide.tasks.common.scratch import scratch_folder, scratch_under
from graphtide.tasks.io.location import PARTIAL_SUFFIX, Location

_ID_FORMAT = "%Y%m%d-%H%M%S-%f"
# Only names of these forms are ever deleted, so a user's own files in the folder are safe.
_ID = re.compile(r"\d{8}-\d{6}-\d{6}")
_PARTIAL = re.compile(rf"\.[0-9a-f]{{32}}{re.escape(PARTIAL_SUFFIX)}")


def new_id() -> str:
    """A name for a run or a backfill: the time in UTC, so that names sort by age."""
    return datetime.now(UTC).strftime(_ID_FORMAT)


def created_at(name: str) -> datetime:
    return datetime.strptime(name, _ID_FORMAT).replace(tzinfo=UTC)


def ids_in(folder: Location) -> list[str]:
    """The runs or backfills in a folder, oldest first."""
    return [name for name in folder.names() if _ID.fullmatch(name)]


class Workspace:
    """An output folder, on disk or in an object store."""

    def __init__(self, out: str | Path) -> None:
        self.root = Location(out)
        self.runs = self.root / "runs"
        self.backfills = self.root / "backfills"
        self.cache = self.root / "cache"

    @property
    def local(self) -> Path:
        """Where this machine keeps what must be on a disk: the output folder itself, if it is on one."""
        if self.root.is_local:
            return Path(self.root.url)
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        return home / "graphtide" / hashlib.sha256(self.root.url.encode()).hexdigest()[:16]

    @property
    def downloads(self) -> Path:
        return self.local / "downloads"

    @property
    def _scratch(self) -> Path:
        return self.local / ".graphtide-scratch"

    @contextlib.contextmanager
    def scratch(self) -> Iterator[Path]:
        """An empty local folder. It and all others made in the block are cleared even after a crash."""
        with scratch_under(self._scratch), scratch_folder() as folder:
            yield folder

    def clear_debris(self) -> None:
        """Remove what an interrupted run left. Call it only while holding the lock."""
        Location(self._scratch).remove()
        for collection in (self.runs, self.backfills):
            for name in ids_in(collection):
                if not collection.exists(f"{name}/manifest.json"):
                    (collection / name).remove()
        if self.root.is_local:
            for pattern in ("", "backfills/", "cache/*/", "cache/*/*/"):
                for file in self.local.glob(f"{pattern}.*{PARTIAL_SUFFIX}"):
                    if _PARTIAL.fullmatch(file.name):
                        file.unlink(missing_ok=True)
