"""Checksums and local copies of input files, wherever they are."""

from __future__ import annotations

import contextlib
import hashlib
import json
import time
from collections.abc import Iterator
from pathlib import Path

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.map_files import is_shapefile_part, shapefile_parts
from graphtide.tasks.io.store.cache import fingerprint
from graphtide.tasks.io.store.workspace import Workspace

CHECKSUMS, COPIES = "checksums", "copies"
# File times are this coarse on some file systems: a newer file could change again and keep its stamp.
_SETTLED_SECONDS = 2


def stamp(file: Location) -> str:
    """Text that changes whenever the file does. Unlike mtime, a file's ctime cannot be set back."""
    with _readable(file):
        if not file.is_local:
            return str(file.attempt(lambda: file.filesystem.ukey(file.url)))
        status = Path(file.url).stat()
    return f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def checksum(workspace: Workspace, file: Location) -> str:
    """The file's SHA-256. It is cached under the stamp, so that unchanged files are not read again."""
    memory, name = workspace.cache / CHECKSUMS, f"{fingerprint(file.url)[:32]}.json"
    current = stamp(file)
    with contextlib.suppress(FileNotFoundError, ValueError, KeyError, TypeError):
        known = json.loads(memory.read(name))
        if known["seal"] == fingerprint([current, known["sha256"]]):
            return str(known["sha256"])
    settled = not file.is_local or time.time() - Path(file.url).stat().st_ctime > _SETTLED_SECONDS
    digest = hashlib.sha256()
    with _readable(file), file.filesystem.open(file.url, "rb") as stream:
        while block := stream.read(1 << 22):
            digest.update(block)
    sha256 = digest.hexdigest()
    if settled:
        memory.write_json(name, {"sha256": sha256, "seal": fingerprint([current, sha256])})
    return sha256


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
