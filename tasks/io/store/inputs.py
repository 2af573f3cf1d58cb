"""Checksums and local copies of input files, wherever they are."""

from __future__ import annotations

import contextlib
import hashlib
import json
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from weakref import WeakKeyDictionary

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.map_files import is_shapefile_part, shapefile_parts
from graphtide.tasks.io.store.cache import fingerprint
from graphtide.tasks.io.store.file_index import FileIndex
from graphtide.tasks.io.store.workspace import Workspace

CHECKSUMS, COPIES = "checksums", "copies"
# File times are this coarse on some file systems: a newer file could change again and keep its stamp.
_SETTLED_SECONDS = 2
# Below this size, a task and a cache entry of its own cost a file more than reading it does.
SMALL_BYTES = 2**20
_DOWNLOAD_THREADS = 8
_indexes: WeakKeyDictionary[Workspace, FileIndex] = WeakKeyDictionary()


def stamp(file: Location) -> str:
    """Text that changes whenever the file does. Unlike mtime, a file's ctime cannot be set back."""
    with _readable(file):
        if not file.is_local:
            return str(file.attempt(lambda: file.filesystem.ukey(file.url)))
        status = Path(file.url).stat()
    return f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def size(file: Location, listed: int | None) -> int | None:
    """The file's size in bytes. In a store it is known only if the listing gave it."""
    with _readable(file):
        return Path(file.url).stat().st_size if file.is_local else listed


def is_settled(file: Location) -> bool:
    """Whether any further change of the file will change its stamp."""
    with _readable(file):
        return not file.is_local or time.time() - Path(file.url).stat().st_ctime > _SETTLED_SECONDS


def sha256_of(file: Location) -> str:
    with _readable(file):
        if file.is_local:
            with Path(file.url).open("rb") as stream:
                return hashlib.file_digest(stream, "sha256").hexdigest()
        digest = hashlib.sha256()
        with file.filesystem.open(file.url, "rb") as stream:
            while block := stream.read(1 << 22):
                digest.update(block)
        return digest.hexdigest()


def checksum(workspace: Workspace, file: Location) -> str:
    """The file's SHA-256. It is cached under the stamp, so that unchanged files are not read again."""
    if known := known_checksum(workspace, file):
        return known
    current, settled = stamp(file), is_settled(file)
    sha256 = sha256_of(file)
    if settled:
        record = {"sha256": sha256, "seal": fingerprint([current, sha256])}
        (workspace.cache / CHECKSUMS).write_json(_record_name(file), record)
    return sha256


def known_checksum(workspace: Workspace, file: Location) -> str | None:
    """The file's SHA-256, unless it would take reading a large or a remote file."""
    current, length = stamp(file), size(file, None)
    if length is not None and length < SMALL_BYTES:
        return _index(workspace).checksum(file, current) or sha256_of(file)
    with contextlib.suppress(FileNotFoundError, ValueError, KeyError, TypeError):
        known = json.loads((workspace.cache / CHECKSUMS).read(_record_name(file)))
        if known["seal"] == fingerprint([current, known["sha256"]]):
            return str(known["sha256"])
    return None


def _record_name(file: Location) -> str:
    return f"{fingerprint(file.url)[:32]}.json"


def _index(workspace: Workspace) -> FileIndex:
    """The index as it was first read for this workspace. Its stamps keep it from ever being wrong."""
    if workspace not in _indexes:
        _indexes[workspace] = FileIndex.read(workspace.cache)
    return _indexes[workspace]


def with_sidecars(file: Location) -> list[Location]:
    """The file and those that are read with it, such as a shapefile's .dbf and .prj, sorted by name."""
    names = {file.name}
    if is_shapefile_part(file.name):
        with _readable(file.parent):
            names.update(shapefile_parts(file.name, file.parent.names()).values())
    return [file if name == file.name else file.parent / name for name in sorted(names)]


def checksums(workspace: Workspace, file: Location) -> dict[str, str]:
    """The SHA-256 of the file and of each of its sidecars, by name."""
    return {part.name: checksum(workspace, part) for part in with_sidecars(file)}


@contextlib.contextmanager
def on_disk(workspace: Workspace, file: Location) -> Iterator[Path]:
    """The file as a local path, under its own name and beside its sidecars."""
    if file.is_local:
        yield Path(file.url)
        return
    with workspace.scratch() as folder:
        for part in with_sidecars(file):
            with _readable(part):
                part.filesystem.get_file(part.url, str(folder / part.name))
        yield folder / file.name


@contextlib.contextmanager
def all_on_disk(workspace: Workspace, files: Sequence[Location]) -> Iterator[list[Path]]:
    """Small files as local paths, each under its own name."""
    with workspace.scratch() as folder, ThreadPoolExecutor(_DOWNLOAD_THREADS) as pool:

        def copy(number: int, file: Location) -> Path:
            (path := folder / str(number) / file.name).parent.mkdir()
            with _readable(file):
                path.write_bytes(file.parent.read(file.name))
            return path

        copies = {at: pool.submit(copy, at, file) for at, file in enumerate(files) if not file.is_local}
        yield [copies[at].result() if at in copies else Path(file.url) for at, file in enumerate(files)]


def share(workspace: Workspace, file: Location) -> Location:
    """Copy a local file and its sidecars into a remote workspace, for workers on other machines."""
    digests = checksums(workspace, file)
    # Pruning recognises the copy of a single file by the checksum that manifests record.
    key = digests[file.name] if len(digests) == 1 else fingerprint(digests)
    folder = workspace.cache / COPIES / key[:32]
    for name in digests:
        if not folder.exists(name):
            folder.filesystem.put_file((file.parent / name).url, (folder / name).url)
    return folder / file.name


@contextlib.contextmanager
def _readable(file: Location) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError as error:
        raise InputError(f"{file}: there is no such file. Check the path.") from error
    except (PermissionError, IsADirectoryError) as error:
        raise InputError(
            f"{file}: cannot read it ({error.strerror or error}). Name a readable file."
        ) from error
