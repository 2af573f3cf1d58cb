"""Give listed files their partition columns, and hold the files of a Delta table against its log."""

from __future__ import annotations

import contextlib
import os
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import fsspec

from graphtide.tasks.common.errors import InputError, TransientError
from graphtide.tasks.common.words import listed
from graphtide.tasks.io import lake_formats
from graphtide.tasks.io.downloads.files import Fetched, InputFile
from graphtide.tasks.io.lake_formats import DELTA_LOG, LakeError, LiveFiles
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.tables.partitions import split_partition
from graphtide.tasks.io.urls import is_url, redact

# A Delta log holds its first commit until a checkpoint has replaced it.
_IN_EVERY_LOG = (f"{0:020}.json", "_last_checkpoint")


def apply_table_formats(
    files: Sequence[InputFile], listings: Mapping[str, Collection[str]] | None = None
) -> Fetched:
    """Also a file that is named outright belongs to its table, since a shell may have expanded a pattern.

    `listings` holds the names in folders that were listed already, which spares requests.
    """
    finder = _TableFinder(listings or {})
    kept, tables, warnings = [], defaultdict(list), set()
    for file in files:
        folder, partition = split_partition(file.location)
        if root := finder.table_around(folder):
            tables[root].append(file)
            continue
        kept.append(replace(file, partition=partition) if partition else file)
        if f"{folder}/{DELTA_LOG}" in finder.refused and file.location.endswith(".parquet"):
            warnings.add(
                f"{redact(folder)}: access to {DELTA_LOG} was refused. If this is a Delta table, its deleted "
                "rows were read too. Allow listing the folder."
            )
    for root, members in tables.items():
        inside = {file.location.replace(os.sep, "/")[len(root) + 1 :]: file for file in members}
        live = _live_files(root, inside)
        if not live.keys() & inside.keys():
            raise InputError(
                f"{listed((file.path for file in members), 3)}: no longer part of the Delta table "
                f"{redact(root)}. Give the table's folder, and check that the table has rows."
            )
        kept += [replace(file, partition=live[name]) for name, file in inside.items() if name in live]
        if others := [name for name in inside if not name.endswith((".parquet", ".bin"))]:
            warnings.add(f"{redact(root)}: passed over {listed(others)}: not part of the Delta table.")
    return Fetched(tuple(kept), warnings=tuple(sorted(warnings)))


class _TableFinder:
    """Looks for tables' metadata beside input files, and asks about each folder once."""

    def __init__(self, listings: Mapping[str, Collection[str]]) -> None:
        self._listings = dict(listings)
        self._tables: dict[str, str | None] = {}
        self.refused: set[str] = set()
        """Folders that may or may not exist."""

    def table_around(self, folder: str) -> str | None:
        """The Delta table that is this folder or its parent. Refuse the table formats that are not read."""
        if folder not in self._tables:
            self._tables[folder] = self._find(folder)
        return self._tables[folder]

    def _find(self, folder: str) -> str | None:
        parent = folder.rpartition("/")[0]
        for root, marker in ((folder, ".hoodie"), (parent, "metadata")):
            if not root.partition("://")[2 if "://" in root else 0].strip("/"):
                continue
            if self._names_in(root, DELTA_LOG):
                return root
            if root == folder or folder.endswith(("/data", "/metadata")):
                with _named(root):
                    lake_formats.refuse_unread_formats(
                        [f"{marker}/{name}" for name in self._names_in(root, marker)]
                    )
        return None

    def _names_in(self, root: str, name: str) -> Collection[str]:
        folder = f"{root}/{name}"
        if folder not in self._listings and name in self._listings.get(root, [name]):
            try:
                self._listings[folder] = Location(folder).names()
            except (InputError, PermissionError):
                if name == DELTA_LOG and (root in self._listings or _is_delta_log(folder)):
                    raise InputError(
                        f"{redact(root)}: it is a Delta table, and listing its log was refused. "
                        f"Without the log, deleted rows would be read too. Allow listing {DELTA_LOG}."
                    ) from None
                self._listings[folder] = ()
                self.refused.add(folder)
        return self._listings.get(folder, ())


def _is_delta_log(folder: str) -> bool:
    """For a folder that may not be listed. A disk refuses only what exists, but a store refuses anything."""
    if not is_url(folder):
        return os.path.lexists(folder)
    for name in _IN_EVERY_LOG:
        with contextlib.suppress(InputError):
            if Location(folder).exists(name):
                return True
    return False


def _live_files(root: str, found: Collection[str]) -> LiveFiles:
    """Live files may lie outside the path that was given, but they must exist."""
    table = Location(root)
    log = table / DELTA_LOG
    with _named(root):
        try:
            live = lake_formats.live_files(_files_below(log), log.read)
        except FileNotFoundError:
            raise TransientError(f"{table}: its Delta log changed while it was read. Try again.") from None
        if live.keys() - found:
            lake_formats.require_present(live, _files_below(table))
    return live


def _files_below(folder: Location) -> list[str]:
    if folder.is_local:
        return [path.relative_to(folder.url).as_posix() for path in Path(folder.url).rglob("*")]
    start = len(fsspec.url_to_fs(folder.url)[1]) + 1
    return [name[start:] for name in folder.attempt(lambda: folder.filesystem.find(folder.url))]


@contextlib.contextmanager
def _named(root: str) -> Iterator[None]:
    try:
        yield
    except LakeError as error:
        raise InputError(f"{redact(root)}: {error}") from None
