"""Rewrite Arrow, Feather and ORC files as Parquet, a batch at a time, so that one reader serves them all."""

from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from graphtide.tasks.io.tables.errors import UnreadableError

_ARROW_FILE, _OLD_FEATHER, _ARROW_STREAM, _ORC = b"ARROW1", b"FEA1", b"\xff\xff\xff\xff", b"ORC"


def is_columnar(start: bytes) -> bool:
    """Text may start with the letters ORC too, as in ORCL, but no control character follows them there."""
    is_binary = any(byte < 9 for byte in start[:64])
    return is_binary and start.startswith((_ARROW_FILE, _OLD_FEATHER, _ARROW_STREAM, _ORC))


def write_as_parquet(path: Path, start: bytes, target: Path) -> None:
    try:
        with path.open("rb") as file:
            schema, batches = _batches(pa.PythonFile(file, mode="r"), start)
            plain = pa.schema((field.name, plain_type(field.type)) for field in schema)
            with target.open("wb") as sink, pq.ParquetWriter(sink, plain) as writer:
                for batch in batches:
                    columns = [_as_plain(column) for column in batch.columns]
                    writer.write_table(pa.Table.from_arrays(columns, schema=plain))
    except (pa.ArrowException, OSError) as error:
        if getattr(error, "errno", None):  # The disk failed, and not the file.
            raise
        raise UnreadableError(f"it is damaged or cut short ({error}). Fetch or export it again.") from None


def plain_type(kind: pa.DataType) -> pa.DataType:
    """One type for the several ways in which the libraries hold text and categories."""
    if pa.types.is_dictionary(kind):
        return plain_type(kind.value_type)
    return pa.large_string() if pa.types.is_string(kind) or pa.types.is_string_view(kind) else kind


def _as_plain(column: pa.Array) -> pa.Array:
    if isinstance(column, pa.DictionaryArray):
        return _as_plain(column.dictionary).take(column.indices)
    return column.cast(plain_type(column.type))


def _batches(file: pa.NativeFile, start: bytes) -> tuple[pa.Schema, Iterable[pa.RecordBatch]]:
    if start.startswith(_ARROW_FILE):
        reader = pa.ipc.open_file(file)
        return reader.schema, map(reader.get_batch, range(reader.num_record_batches))
    if start.startswith(_ARROW_STREAM):
        stream = pa.ipc.open_stream(file)
        return stream.schema, stream
    from pyarrow import feather, orc

    if start.startswith(_ORC):
        stripes = orc.ORCFile(file)
        return stripes.schema, map(stripes.read_stripe, range(stripes.nstripes))
    table = feather.read_table(file)
    return table.schema, table.to_batches()
