"""One file in the download cache, and the hidden files beside it.

A file gets its name only once it is complete. Its record says where it came from and how to ask whether it
has changed. A file that no record describes was put there by the user.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from graphtide.tasks.io.downloads.errors import RetryableError
from graphtide.tasks.io.location import Location, flush

PARTIAL, RECORD, LOCK = ".partial", ".record", ".lock"
# A process that holds a file this long is stuck, since a stalled transfer times out by itself.
_LOCK_SECONDS = 3600
_TAG = (
    "Signature: 8a477f597d28d172789f06886806bc55\n# graphtide's downloads. See https://bford.info/cachedir/\n"
)


class Entry:
    """The place of one file in the cache. Change it only inside `locked`."""

    def __init__(self, cache: Path, name: str | Path) -> None:
        self._cache = cache.absolute()
        self.path = self._cache / name
        self.partial, self.record_path, self._lock_path = (
            self.path.with_name(f".{self.path.name}{suffix}") for suffix in (PARTIAL, RECORD, LOCK)
        )

    @contextlib.contextmanager
    def locked(self, seconds: float = _LOCK_SECONDS) -> Iterator[None]:
        """Hold the entry's file lock. The operating system releases it if the process is killed."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        if not (self._cache / "CACHEDIR.TAG").exists():
            Location(self._cache).write("CACHEDIR.TAG", _TAG.encode())
        try:
            with FileLock(self._lock_path, timeout=seconds):
                yield
        except Timeout:
            raise RetryableError("another process is still downloading it") from None

    def record(self) -> dict[str, Any]:
        """What is known of the file's origin. Empty unless the file is just as it was downloaded."""
        record = self._stored()
        if not record or not self.path.is_file():
            return {}
        status = self.path.stat()
        # Copying a cache changes its times but not its content.
        same = record["size"] == status.st_size and (
            record["modified"] == status.st_mtime_ns or record["sha256"] == _sha256(self.path)
        )
        return record if same else {}

    def is_complete(self) -> bool:
        """Whether there is a copy to use, be it downloaded or put there by hand."""
        return self.path.is_file() and self.damage() is None

    def damage(self) -> str | None:
        """What is wrong with a copy that is there, in words that follow "the copy"."""
        if not self.path.is_file():
            return None
        if not looks_complete(self.path, self.path.name):
            return "is cut short or in another format"
        if self.path.stat().st_size < self._stored().get("size", 0):
            return (
                f"is shorter than when it was downloaded (if you mean that, delete {self.record_path.name})"
            )
        return None

    def publish(self, origin: Mapping[str, Any]) -> bool:
        """Rename the partial file into place. Return whether it replaced different content."""
        sha256, before = _sha256(self.partial), self.record().get("sha256")
        if sha256 != before:
            flush(self.partial)
            # The old record goes first: after a crash it must not describe the new file.
            self.record_path.unlink(missing_ok=True)
            self.partial.replace(self.path)
        status = self.path.stat()
        record = {**origin, "sha256": sha256, "size": status.st_size, "modified": status.st_mtime_ns}
        self.partial.write_text(json.dumps(record), encoding="utf-8")
        self.partial.replace(self.record_path)
        return before not in (None, sha256)

    def mark_used(self) -> None:
        """The record keeps the time of last use, since touching the file would make it look changed."""
        with contextlib.suppress(OSError):
            os.utime(self.record_path)

    def _stored(self) -> dict[str, Any]:
        try:
            record = json.loads(self.record_path.read_bytes())
            return (
                record
                if isinstance(record["size"], int) and record["sha256"] and "modified" in record
                else {}
            )
        except (OSError, ValueError, KeyError, TypeError):
            return {}


def looks_complete(path: Path, name: str) -> bool:
    """Parquet and zip files end with an index, so truncation is cheap to detect."""
    size = path.stat().st_size
    if name.lower().endswith((".zip", ".xlsx")):
        return zipfile.is_zipfile(path)
    if name.lower().endswith(".parquet"):
        with path.open("rb") as stream:
            stream.seek(max(size - 4, 0))
            return size > 8 and stream.read() == b"PAR1"
    return size > 0


def _sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
