"""Stream a query's result into a Parquet file, which every source then reads like any other."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.scratch import scratch_folder
from graphtide.tasks.io.databases import duckdb_file, postgres, sqlite_file
from graphtide.tasks.io.databases.kinds import file_kind
from graphtide.tasks.io.parquet_types import cast_or_spell, fits_parquet

_GROUP_ROWS = 131_072
_COMMENT = r"--[^\n]*(?:\n|$)|/\*(?:(?!\*/).)*\*/"
_READING_START = re.compile(
    rf"(?:[\s(]|{_COMMENT})*+(?:select|with|values|table|from|unpivot)\b", re.I | re.S
)
# Quoted text and comments are matched first, so that a semicolon inside them is passed over.
_FINAL_SEMICOLON = re.compile(rf"""('[^']*'|"[^"]*"|{_COMMENT})|;(?:[\s;]|{_COMMENT})*+$""", re.S)


def save_result(database: str | Path, shown: str, query: str, target: Path) -> None:
    """Run `query` on a PostgreSQL URL or a database file.

    The same rows in the same order give the same bytes, however the driver batches them. The cache therefore
    recognises an unchanged result by its checksum, and notices any changed row.
    """
    if not _READING_START.match(query):
        raise InputError(f"{shown}: --query must be one SELECT statement; it may only read.")
    query = _FINAL_SEMICOLON.sub(lambda found: found[1] or "", query)
    with scratch_folder() as folder:
        # A column's type is known only after the last batch, so the batches wait on disk.
        parts: list[Path] = []
        schemas: list[pa.Schema] = []
        for batch in _batches(database, shown, query):
            if batch.num_rows:
                parts.append(folder / f"{len(parts)}.arrow")
                schemas.append(batch.schema)
                with pa.ipc.new_stream(str(parts[-1]), batch.schema) as writer:
                    writer.write_batch(batch)
        if not parts:
            raise InputError(f"{shown}: the query gave no rows. Check --query and the database.")
        schema = _common_schema(schemas)
        target.parent.mkdir(parents=True, exist_ok=True)
        with pq.ParquetWriter(target, schema, store_schema=False) as writer:
            for group in _regrouped(_read_part(part, schema) for part in parts):
                writer.write_table(group.combine_chunks())


def _batches(database: str | Path, shown: str, query: str) -> Iterator[pa.RecordBatch]:
    if isinstance(database, str):
        return postgres.batches(database, shown, query)
    kind = file_kind(database)
    if kind is None:
        raise InputError(
            f"{shown}: this is not a DuckDB or SQLite database. Leave out --query to read it as a data file."
        )
    return (sqlite_file if kind == "SQLite" else duckdb_file).batches(database, shown, query)


def _common_schema(schemas: list[pa.Schema]) -> pa.Schema:
    """Types that hold every batch, with text for what Parquet cannot hold.

    A repeated name, as from a join, gets a number.
    """
    fields: dict[str, pa.DataType] = {}
    for index, name in enumerate(schemas[0].names):
        kinds = {schema.types[index] for schema in schemas} - {pa.null()}
        if kinds == {pa.int64(), pa.float64()}:
            kinds = {pa.float64()}
        kind = kinds.pop() if len(kinds) == 1 else pa.string()
        if pa.types.is_dictionary(kind):
            kind = kind.value_type
        fields[f"{name}_{index + 1}" if name in fields else name] = (
            kind if fits_parquet(kind) else pa.string()
        )
    return pa.schema(fields)


def _read_part(part: Path, schema: pa.Schema) -> pa.Table:
    with contextlib.closing(pa.OSFile(str(part))) as file:
        table = pa.ipc.open_stream(file).read_all()
    part.unlink()
    return pa.table(list(map(cast_or_spell, table.columns, schema.types)), schema=schema)


def _regrouped(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    held = None
    for table in tables:
        held = table if held is None else pa.concat_tables([held, table])
        while held.num_rows >= _GROUP_ROWS:
            yield held.slice(0, _GROUP_ROWS)
            held = held.slice(_GROUP_ROWS)
    if held is not None and held.num_rows:
        yield held
