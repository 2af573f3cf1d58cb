"""Read many small files of one shape as one table, and give each file its own result.

Opening a table and planning its queries takes ten times as long as reading a day's rows. The joint result
counts only if it lost no row, and if its first part is exactly what the first file gives by itself.
Otherwise the files are read one by one, so that each keeps its own account of rows and its own error.
"""

from __future__ import annotations

import gzip
import itertools
import zlib
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.scratch import scratch_folder
from graphtide.tasks.io.tables.file_record import FileRecord
from graphtide.tasks.io.tables.options import FileOptions
from graphtide.tasks.sources import Source, has_step, step

# A joint read costs two single ones, the first file's and its own.
_FEWEST_FILES = 4
# Beyond this size, reading the rows outweighs opening the table.
_JOINT_BYTES = 2**20
_TEXT = (".csv", ".tsv", ".txt")


@dataclass(frozen=True)
class LocalFile:
    """The arguments of a source's `ingest`."""

    path: Path
    shown: str
    options: FileOptions


@dataclass(frozen=True)
class _Rows:
    """A file's rows, as lines of text or as a table. Those with equal `shape` can be joined."""

    file: LocalFile
    shape: Hashable
    header: bytes
    body: bytes | pa.Table
    count: int
    size: int


def ingest_together(source: Source, files: Sequence[LocalFile]) -> list[Product[FileRecord]]:
    """Each file's result, as the source's `ingest` would give it."""
    if not has_step(source, "split"):
        return [_alone(source, file) for file in files]
    return [product for group in _groups(files) for product in _read_group(source, group)]


def _groups(files: Sequence[LocalFile]) -> Iterator[list[_Rows]]:
    for _, alike in itertools.groupby(map(_rows_of, files), key=lambda rows: rows.shape):
        group: list[_Rows] = []
        size = 0
        for rows in alike:
            if group and size + rows.size > _JOINT_BYTES:
                yield group
                group, size = [], 0
            group.append(rows)
            size += rows.size
        yield group


def _read_group(source: Source, group: list[_Rows]) -> Iterator[Product[FileRecord]]:
    while len(group) >= _FEWEST_FILES:
        first = _alone(source, group[0].file)
        yield first
        if not _is_lossless(first, group[0].count):
            group = group[1:]
            continue
        joint, counts = _joint(source, group), [rows.count for rows in group]
        if joint is None or not _is_lossless(joint, sum(counts)):
            # Some file has a fault. Halving finds it, and the others are still read together.
            middle = (len(group) + 1) // 2
            yield from _read_group(source, group[1:middle])
            group = group[middle:]
            continue
        parts, group = step(source, "split")(joint, counts), group[1:]
        if parts and _is_same(parts[0], first):
            yield from parts[1:]
            return
        break
    yield from (_alone(source, rows.file) for rows in group)


def _alone(source: Source, file: LocalFile) -> Product[FileRecord]:
    return step(source, "ingest")(file.path, file.shown, file.options)


def _is_lossless(product: Product[FileRecord], rows: int) -> bool:
    return product.record.rows_read == product.record.rows_kept == rows


def _is_same(one: Product[FileRecord], other: Product[FileRecord]) -> bool:
    """Tables are compared in pandas, where NaN equals NaN."""
    return (one.record, one.warnings) == (other.record, other.warnings) and all(
        one.tables[name].to_pandas().equals(table.to_pandas()) for name, table in other.tables.items()
    )


def _joint(source: Source, group: Sequence[_Rows]) -> Product[FileRecord] | None:
    """The result for all rows, or None if they are refused. The joint file's name is none of theirs."""
    first = group[0]
    with scratch_folder() as folder:
        if isinstance(first.body, bytes):
            path = folder / "joint.csv"
            path.write_bytes(b"".join([first.header, *(rows.body for rows in group)]))
        else:
            path = folder / "joint.parquet"
            pq.write_table(pa.concat_tables([rows.body for rows in group]), path)
        try:
            return _alone(source, LocalFile(path, path.name, _joint_options(first.file, first.body)))
        except InputError:
            return None


def _joint_options(file: LocalFile, body: bytes | pa.Table) -> FileOptions:
    """A table's rows carry their partition with them."""
    return file.options if isinstance(body, bytes) else file.options.model_copy(update={"partition": ()})


def _rows_of(file: LocalFile) -> _Rows:
    """A file of any other kind, or a damaged one, has a shape of its own."""
    name = file.path.name.lower()
    try:
        if name.removesuffix(".gz").endswith(_TEXT):
            with gzip.open(file.path) if name.endswith(".gz") else file.path.open("rb") as stream:
                text = stream.read(_JOINT_BYTES)
            header, newline, body = text.partition(b"\n")
            body += b"" if body.endswith(b"\n") else b"\n"
            # In UTF-16 and UTF-32, which have zero bytes, one byte does not end a line.
            if newline and len(text) < _JOINT_BYTES and b"\0" not in text:
                shape = header, repr(_joint_options(file, body))
                return _Rows(file, shape, header + newline, body, body.count(b"\n"), len(text))
        elif name.endswith(".parquet"):
            with file.path.open("rb") as stream:
                table = pq.ParquetFile(stream).read(use_threads=False)
            for column, value in dict(file.options.partition).items():
                if column not in table.column_names:
                    table = table.append_column(column, pa.repeat(pa.scalar(value, pa.string()), len(table)))
            shape = table.schema.remove_metadata().serialize().to_pybytes(), repr(_joint_options(file, table))
            return _Rows(file, shape, b"", table, len(table), table.nbytes)
    except (OSError, EOFError, zlib.error, pa.ArrowException):
        pass
    return _Rows(file, file.path, b"", b"", 0, 0)
