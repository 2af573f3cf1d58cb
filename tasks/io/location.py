"""Read and write files and folders in the same way on disk and in an object store."""

from __future__ import annotations

import contextlib
import json
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import fsspec

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.urls import is_url, redact

PARTIAL_SUFFIX = ".partial"


class Location:
    """The path or URL of a file or a folder, on the local disk or in any store that fsspec opens.

    It holds no connection, so it can be pickled for a Dask worker. Glob characters in it are literal.
    Its `str` hides credentials, and `url` keeps them.
    """

    def __init__(self, location: str | Path) -> None:
        text = str(location)
        self.is_local = text.startswith("file://") or not is_url(text)
        if self.is_local:
            self.url = os.path.normpath(Path(text.removeprefix("file://")).expanduser().absolute())
        else:
            self.url = text.rstrip("/")

    def __truediv__(self, name: str) -> Location:
        return Location(f"{self.url}/{name}")

    def __str__(self) -> str:
        return redact(self.url)

    def __repr__(self) -> str:
        return f"Location({str(self)!r})"

    @property
    def name(self) -> str:
        return Path(self.url).name

    @property
    def parent(self) -> Location:
        return Location(Path(self.url).parent if self.is_local else self.url.rpartition("/")[0])

    @property
    def filesystem(self) -> fsspec.AbstractFileSystem:
        if self.is_local:
            return fsspec.filesystem("file")
        try:
            # Other processes write here too, so a cached listing could be stale.
            return fsspec.url_to_fs(self.url, use_listings_cache=False)[0]
        except (ImportError, ValueError) as error:
            raise InputError(
                f"{self}: cannot open this kind of location ({error}). For S3, install graphtide[s3]."
            ) from error

    def exists(self, name: str = "") -> bool:
        return self.filesystem.exists((self / name).url)

    def names(self) -> list[str]:
        """The files and folders directly inside, sorted; none if the folder does not exist."""
        try:
            return sorted(Path(path).name for path in self.filesystem.ls(self.url, detail=False))
        except (FileNotFoundError, NotADirectoryError):
            return []

    def size(self) -> int:
        return int(self.filesystem.du(self.url))

    def read(self, name: str) -> bytes:
        return self.filesystem.cat_file((self / name).url)

    def write(self, name: str, content: bytes, *, durable: bool = False) -> None:
        """Replace a file atomically: a reader sees either the old content or the new.

        `durable` also waits until a local file would survive a power cut.
        """
        if not self.is_local:
            self.filesystem.pipe_file((self / name).url, content)
            return
        with replacing(Path(self.url, name)) as partial:
            partial.write_bytes(content)
            if durable:
                flush(partial)

    def write_json(self, name: str, content: Any, *, durable: bool = False) -> None:
        self.write(name, (json.dumps(content, indent=2, allow_nan=False) + "\n").encode(), durable=durable)

    def remove(self) -> None:
        """Delete this file, or this folder with all that it holds. It need not exist."""
        path = Path(self.url)
        with contextlib.suppress(FileNotFoundError):
            if not self.is_local:
                for file in self.filesystem.find(self.url):
                    self.filesystem.rm_file(file)
            elif path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink()


@contextlib.contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a path beside `target` that takes its place if the block succeeds."""
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        yield partial
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def flush(path: Path) -> None:
    """Force a file or a folder's entries to disk. Windows cannot do so through a read handle."""
    if os.name != "posix":
        return
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
