"""Read and write files and folders in the same way on disk and in an object store."""

from __future__ import annotations

import contextlib
import errno
import json
import mimetypes
import os
import shutil
import stat
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from time import sleep
from typing import Any, Literal, TypeVar

import fsspec

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.retry import is_transient, store_status
from graphtide.tasks.io.failures import translate
from graphtide.tasks.io.urls import is_url, redact, redact_quoted
from gsp_core.errors import GraphtideError

PARTIAL_SUFFIX = ".partial"
# Seconds between attempts. The lock and `latest` are handled outside the tasks and their retries.
_RETRY_SECONDS = (0.5, 2.0, 8.0)
_CONTENT_TYPES = {
    ".geojson": "application/geo+json",
    ".graphml": "application/xml",
    ".html": "text/html; charset=utf-8",
    ".parquet": "application/vnd.apache.parquet",
    ".toml": "text/plain; charset=utf-8",
}
_CONTENT_TYPE_KEYWORDS = {
    "s3": "ContentType",
    "s3a": "ContentType",
    "gs": "content_type",
    "gcs": "content_type",
}

Result = TypeVar("Result")


class Location:
    """The path or URL of a file or a folder, on the local disk or in any store that fsspec opens.

    It holds no connection, so it can be pickled for a Dask worker. Glob characters in it are literal.
    Its `str` hides credentials, and `url` keeps them.

    A fault never reads as absence: a transient one is retried, and one that lasts is raised.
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
            cause = redact_quoted(str(error), self.url)
            raise InputError(
                f"{self}: cannot open this kind of location ({cause}). For S3, install graphtide[s3]."
            ) from None

    def kind(self) -> Literal["file", "folder"] | None:
        """None only if nothing is there. fsspec's `exists`, `isfile` and `isdir` say False on any error."""

        def is_folder() -> bool:
            if self.is_local:
                return stat.S_ISDIR(Path(self.url).stat().st_mode)
            return bool(self.filesystem.info(self.url)["type"] == "directory")

        try:
            return "folder" if self.attempt(is_folder) else "file"
        except (FileNotFoundError, NotADirectoryError):
            return None

    def exists(self, name: str = "") -> bool:
        return (self / name).kind() is not None

    def names(self) -> list[str]:
        """The files and folders directly inside, sorted; none if the folder does not exist."""

        def paths() -> list[Any]:
            return (
                list(Path(self.url).iterdir())
                if self.is_local
                else self.filesystem.ls(self.url, detail=False)
            )

        try:
            return sorted(Path(path).name for path in self.attempt(paths))
        except (FileNotFoundError, NotADirectoryError):
            return []

    def size(self) -> int:
        return int(self.attempt(lambda: self.filesystem.du(self.url)))

    def read(self, name: str) -> bytes:
        file = self / name
        return file.attempt(lambda: self.filesystem.cat_file(file.url))

    def write(self, name: str, content: bytes, *, durable: bool = False) -> None:
        """Replace a file atomically: a reader sees either the old content or the new.

        `durable` also waits until a local file would survive a power cut.
        """
        if not self.is_local:
            file = self / name
            file.attempt(lambda: self.filesystem.pipe_file(file.url, content, **file._content_type()))
            return
        with replacing(Path(self.url, name)) as partial:
            partial.write_bytes(content)
            if durable:
                flush(partial)

    def create(self, name: str, content: bytes) -> bool:
        """Write an object unless another writer has it, and return whether it was written."""
        file = self / name

        def put() -> bool:
            try:
                self.filesystem.pipe_file(file.url, content, mode="create")
            except OSError as error:
                # S3 answers 412 if the object exists, and 409 while another write of it is under way.
                if isinstance(error, FileExistsError) or store_status(error) in (409, 412):
                    return False
                raise
            return True

        return file.attempt(put)

    def write_json(self, name: str, content: Any, *, durable: bool = False) -> None:
        self.write(name, (json.dumps(content, indent=2, allow_nan=False) + "\n").encode(), durable=durable)

    def remove(self) -> None:
        """Delete this file, or this folder with all that it holds. It need not exist."""
        path = Path(self.url)
        with contextlib.suppress(FileNotFoundError):
            if not self.is_local:
                self.attempt(
                    lambda: [self.filesystem.rm_file(file) for file in self.filesystem.find(self.url)]
                )
            elif path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink()

    def attempt(self, operation: Callable[[], Result]) -> Result:
        """Run an operation on this location, with retries. A store's lasting error becomes one of ours.

        FileNotFoundError passes unchanged, as do the errors of a local disk.
        """
        try:
            for seconds in _RETRY_SECONDS:
                try:
                    return operation()
                except Exception as error:
                    if not is_transient(error):
                        raise
                sleep(seconds)
            return operation()
        except Exception as error:
            if not self.is_local and str(self) != self.url:
                raise self._without_secrets(error) from None
            if self.is_local or isinstance(error, FileNotFoundError):
                raise
            if (known := translate(error, str(self))) is None or known is error:
                raise
            raise known from error

    def _without_secrets(self, error: Exception) -> Exception:
        """A new error in place of a library's, whose text and traceback may quote the URL."""
        if isinstance(error, FileNotFoundError):
            return FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(self))
        known = translate(error, str(self))
        known = known or GraphtideError(f"{self}: {type(error).__name__}: {error}. Check the URL.")
        return type(known)(redact_quoted(str(known), self.url))

    def _content_type(self) -> dict[str, str]:
        """Without one, a browser would download report.html from a bucket instead of showing it."""
        keyword = _CONTENT_TYPE_KEYWORDS.get(self.url.partition("://")[0].lower())
        kind = _CONTENT_TYPES.get(Path(self.name).suffix) or mimetypes.guess_type(self.name)[0]
        return {keyword: kind} if keyword and kind else {}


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
