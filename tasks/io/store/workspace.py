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
from gsp_core.errors import GraphtideError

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
    def query_results(self) -> Path:
        """Where the results of --query lie until the run ends."""
        return self._scratch / "queries"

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
        for collection, pointer in ((self.runs, self.root), (self.backfills, self.backfills)):
            for name in ids_in(collection):
                if _is_unfinished(collection / name, pointer):
                    (collection / name).remove()
        if self.root.is_local:
            for pattern in ("", "backfills/", "cache/*/", "cache/*/*/"):
                for file in self.local.glob(f"{pattern}.*{PARTIAL_SUFFIX}"):
                    if _PARTIAL.fullmatch(file.name):
                        file.unlink(missing_ok=True)


def _is_unfinished(folder: Location, pointer: Location) -> bool:
    """Whether a run is known never to have been published. Whatever is in doubt is kept.

    A network file system can deny a file for a moment, so the listing must confirm that it has no manifest.
    """
    try:
        if folder.exists("manifest.json") or (folder.is_local and Path(folder.url).is_symlink()):
            return False
        if "manifest.json" in folder.names() or not folder.exists():
            return False
        return not pointer.exists("latest.json") or folder.name.encode() not in pointer.read("latest.json")
    except (OSError, GraphtideError):
        return False
