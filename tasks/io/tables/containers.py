"""Unpack a file into the tables it holds. Formats are detected from content, as suffixes can be wrong."""

import bz2
import gzip
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Any

import pyarrow as pa

from graphtide.tasks.io.clutter import is_document, is_system_file
from graphtide.tasks.io.lake_formats import LakeError, current_entries
from graphtide.tasks.io.tables import limits
from graphtide.tasks.io.tables.columnar import is_columnar, write_as_parquet
from graphtide.tasks.io.tables.errors import UnreadableError
from graphtide.tasks.io.tables.partitions import Partition
from graphtide.tasks.io.tables.workbook import sheets_as_text

_COMPRESSED: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 9)},
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda path: pa.CompressedInputStream(path.open("rb"), "zstd"),
}
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": ("an old or password-protected Excel workbook", (".xls", ".xlsx")),
    b"Obj\x01": ("an Avro file", (".avro",)),
    b"7z\xbc\xaf": ("packed with 7-Zip", (".7z",)),
    b"Rar!": ("packed with RAR", (".rar",)),
}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile, tarfile.TarError)
_SMALL_BYTES = 2 * 2**20


@dataclass(frozen=True)
class Member:
    """One plain file. `names` runs from the outermost file to the innermost member or sheet."""

    path: Path
    names: tuple[str, ...]
    is_parquet: bool = False
    is_sheet: bool = False
    partition: Partition = ()
    """Columns that the log of a Delta table holds for it."""

    @cached_property
    def is_small(self) -> bool:
        return self.path.stat().st_size < _SMALL_BYTES

    @property
    def inner_name(self) -> str:
        return "/".join(self.names[1:])


class Unpacker:
    """Unpacks one file under `scratch`, a member at a time, within the limits on size."""

    def __init__(self, path: Path, scratch: Path, sheet: str | None) -> None:
        self._path, self._scratch, self._sheet = path, scratch, sheet
        self._numbers = count()
        self._unpacked = 0
        plausible = max(path.stat().st_size * limits.MAX_PACKING_RATIO, limits.SMALL_UNPACKED_BYTES)
        self._allowance = min(plausible, limits.MAX_UNPACKED_BYTES)

    def members(self) -> Iterator[Member]:
        try:
            yield from self._open(Member(self._path, (self._path.name,)), 0)
        except _DAMAGE as error:
            raise UnreadableError(
                f"it is damaged or cut short ({error}). Fetch or export it again."
            ) from None
        except LakeError as error:
            raise UnreadableError(str(error)) from None

    def _open(self, member: Member, depth: int) -> Iterator[Member]:
        if depth > limits.MAX_NESTING:
            raise UnreadableError(f"it is packed more than {limits.MAX_NESTING} times over. Unpack it first.")
        with member.path.open("rb") as file:
            start = file.read(512)
        for magic, (what, suffixes) in _UNSUPPORTED.items():
            if start.startswith(magic) and member.names[-1].lower().endswith(suffixes):
                raise UnreadableError(f"it is {what}, which is not read. Save it as CSV, Parquet or xlsx.")
        opener = next((opener for magic, opener in _COMPRESSED.items() if start.startswith(magic)), None)
        if opener:
            with opener(member.path) as stream:
                yield from self._extract(stream, member.names, depth)
        elif start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from self._open_zip(member, depth)
        elif start[257:263] in (b"ustar\0", b"ustar "):
            yield from self._open_tar(member, depth)
        elif is_columnar(start):
            write_as_parquet(member.path, start, target := self._new_path())
            yield Member(target, member.names, is_parquet=True)
            target.unlink()
        else:
            yield replace(member, is_parquet=start.startswith(b"PAR1"))

    def _open_zip(self, member: Member, depth: int) -> Iterator[Member]:
        with zipfile.ZipFile(member.path) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            self._check(len(entries), sum(entry.file_size for entry in entries))
            if "xl/workbook.xml" in archive.namelist():
                for title, text in sheets_as_text(member.path, self._sheet, self._new_path()):
                    yield Member(text, (*member.names, title), is_sheet=True)
                return

            def open_entry(entry: zipfile.ZipInfo) -> Any:
                try:
                    return archive.open(entry)
                except RuntimeError:
                    raise UnreadableError(
                        f"{entry.filename} has a password, or is packed in an unusual way. Unpack it first."
                    ) from None

            named = [(entry.filename, entry) for entry in entries]
            yield from self._open_entries(named, open_entry, member, depth)

    def _open_tar(self, member: Member, depth: int) -> Iterator[Member]:
        with tarfile.open(member.path) as archive:
            named = [(entry.name, entry) for entry in archive if entry.isfile()]
            self._check(
                sum(not _is_ignored(name) for name, _ in named), sum(entry.size for _, entry in named)
            )
            yield from self._open_entries(named, archive.extractfile, member, depth)

    def _open_entries(
        self, entries: list[tuple[str, Any]], open_entry: Callable[[Any], Any], archive: Member, depth: int
    ) -> Iterator[Member]:
        by_name = dict(entries)
        current = current_entries(by_name, lambda name: open_entry(by_name[name]).read())
        for name, entry in sorted(entries, key=lambda named: named[0]):
            if name in current and not _is_ignored(name):
                with open_entry(entry) as stream:
                    for inner in self._extract(stream, (*archive.names, name), depth):
                        yield replace(inner, partition=current[name] + inner.partition)

    def _extract(self, stream: Any, names: tuple[str, ...], depth: int) -> Iterator[Member]:
        # The target is numbered, so no name inside an archive decides where anything is written.
        target = self._new_path()
        with target.open("wb") as file:
            while chunk := _next_chunk(stream):
                self._unpacked += len(chunk)
                self._check(1, 0)
                file.write(chunk)
        yield from self._open(Member(target, names), depth + 1)
        target.unlink()

    def _check(self, members: int, coming_bytes: int) -> None:
        if members > limits.MAX_MEMBERS:
            raise UnreadableError(
                f"it holds {members:,} files, and the limit is {limits.MAX_MEMBERS:,}. "
                "Unpack the ones you need."
            )
        if self._unpacked + coming_bytes > self._allowance:
            raise UnreadableError(
                f"it unpacks to more than {self._allowance // 2**20:,} MiB. The limit is "
                f"{limits.MAX_PACKING_RATIO} times the packed size, and "
                f"{limits.MAX_UNPACKED_BYTES // 2**30} GiB. If that is intended, unpack it first."
            )

    def _new_path(self) -> Path:
        return self._scratch / f"member-{next(self._numbers)}"


def _next_chunk(stream: Any) -> bytes:
    try:
        return stream.read(2**20)
    except OSError as error:
        if error.errno is None:  # bzip2 reports corrupt data as an OSError, although the disk is fine.
            raise EOFError(error) from None
        raise


def _is_ignored(name: str) -> bool:
    """Whether the entry is a program's bookkeeping or a document. Folders skip the same names."""
    path = PurePosixPath(name)
    return is_document(path.name) or any(is_system_file(part) for part in path.parts if part != "..")
