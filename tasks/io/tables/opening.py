"""Open a file of text, Parquet or JSON Lines as a table."""

import glob
import json
import re
from collections.abc import Collection, Sequence
from itertools import chain, compress, repeat, zip_longest
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from graphtide.tasks.common.words import counted
from graphtide.tasks.io.tables import json_lines, limits
from graphtide.tasks.io.tables.containers import Member
from graphtide.tasks.io.tables.database import limit_memory
from graphtide.tasks.io.tables.errors import EmptyError, UnreadableError
from graphtide.tasks.io.tables.header import Header
from graphtide.tasks.io.tables.labels import tidy
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.io.tables.table import MALFORMED, OTHER_TABLE, Column, Table, binary_fault, literal
from graphtide.tasks.io.tables.text import TextFile

_BUFFER_BYTES = 8 * 2**20


def open_text(
    database: duckdb.DuckDBPyConnection,
    member: Member,
    options: ReadOptions,
    scratch: Path,
    *,
    thorough: bool,
    of_series: bool,
) -> Table:
    """Open the file where it is if it starts plainly. Otherwise, or if `thorough`, open a tidy copy."""
    file = TextFile(member.path, options, is_sheet=member.is_sheet, thorough=thorough, of_series=of_series)
    cells = chain(zip_longest(*file.head, fillvalue=""), repeat(()))
    columns = [
        Column(position, name, tuple(filter(None, map(str.strip, values))))
        for position, (name, values) in enumerate(zip(file.header.names, cells, strict=False))
    ]
    limit_memory(database, member, len(columns))
    malformed, line = 0, None
    if file.is_plain:
        path, delimiter = _plain_name(member.path, scratch), file.delimiter
    else:
        path, delimiter = scratch / "tidy", ","
        malformed, line = file.write_tidy(path)
    types = ", ".join(f"{column.sql}: 'VARCHAR'" for column in columns)
    # DuckDB clears a whole buffer for each query, and wants it longer than any line.
    buffer = min(_BUFFER_BYTES, max(2 * path.stat().st_size, 2**16))
    longest = min(4 * limits.MAX_LINE_LENGTH, buffer - 1)
    rows = f"""read_csv(
        {literal(glob.escape(str(path)))}, columns = {{{types}}}, delim = {literal(delimiter)},
        header = {bool(file.header.height) or not file.is_plain},
        quote = '"', escape = '"', auto_detect = false, strict_mode = true, hive_partitioning = false,
        compression = 'none', max_line_size = {longest}, buffer_size = {buffer})"""
    table = Table(database, member, options, file.header, columns, rows, file.delimiter, notes=file.notes)
    if file.is_plain:
        table.restrict(
            f"(FROM {rows} WHERE coalesce({', '.join(column.sql for column in columns)}) IS NOT NULL)"
        )
        table.rows_and_blanks = rows
    if file.skipped_lines:
        table.settings["skip_rows"] = file.skipped_lines
    if (header_rows := file.header.height - file.header.top) != 1:
        table.settings["header_rows"] = header_rows
    table.drop(OTHER_TABLE, file.unread_rows)
    if malformed:
        table.drop(MALFORMED, malformed)
        table.notes.append(
            f"line {line:,} is the first that does not have the header's {len(columns)} fields."
        )
    return table


def open_parquet(
    database: duckdb.DuckDBPyConnection, member: Member, options: ReadOptions, scratch: Path
) -> Table:
    try:
        with member.path.open("rb") as file:
            schema = _schema(pq.read_metadata(file), options)
    except (pa.ArrowException, OSError):
        raise UnreadableError("the Parquet file is damaged or cut short. Fetch or export it again.") from None
    _check_width(len(schema))
    path = literal(glob.escape(str(_plain_name(member.path, scratch))))
    aliases = ", ".join(f"c{position}" for position in range(len(schema)))
    rows = f"(FROM read_parquet({path}, hive_partitioning = false) AS file({aliases}))"
    header = _parquet_header(schema.names)
    binary: set[int] = set()
    if any("binary" in str(kind) or "extension" in str(kind) for kind in schema.types):
        rows, binary = _decoded(database, rows, header.names)
    return _sampled(database, member, options, header, schema.types, rows, binary)


def _schema(metadata: pq.FileMetaData, options: ReadOptions) -> pa.Schema:
    """Spark and Hive store instants as INT96, in UTC, and the file does not say so. Impala's are local."""
    schema = metadata.schema.to_arrow_schema()
    if options.data_timezone or not any(map(pa.types.is_timestamp, schema.types)):
        return schema
    stored = (metadata.schema.column(position) for position in range(metadata.num_columns))
    instants = {column.path for column in stored if column.physical_type == "INT96"}
    return pa.schema(
        field.with_type(pa.timestamp("us", "UTC")) if field.name in instants and not field.type.tz else field
        for field in schema
    )


def _decoded(database: duckdb.DuckDBPyConnection, rows: str, names: Sequence[str]) -> tuple[str, set[int]]:
    """SQL that reads bytes as text, as old writers mean them, and the columns whose bytes are no text.

    Bytes that are no text fail only a query that needs their column.
    """
    blobs = [position for position, kind in enumerate(database.sql(f"FROM {rows}").types) if kind == "BLOB"]
    if not blobs:
        return rows, set()
    faults = [
        database.execute(
            f"SELECT 1 FROM {rows} WHERE c{position} IS NOT NULL AND TRY(decode(c{position})) IS NULL LIMIT 1"
        ).fetchall()
        for position in blobs
    ]
    texts = ", ".join(
        f"CASE WHEN c{position} IS NOT NULL THEN coalesce(TRY(decode(c{position})), "
        f"error({literal(binary_fault(names[position]))})) END AS c{position}"
        for position in blobs
    )
    return f"(SELECT * REPLACE ({texts}) FROM {rows})", set(compress(blobs, faults))


def open_json_lines(
    database: duckdb.DuckDBPyConnection, member: Member, options: ReadOptions, scratch: Path
) -> Table:
    """The columns are the keys of all lines, since writers such as Spark leave out a key that is null."""
    path = _plain_name(json_lines.as_utf8(member.path, options.encoding, scratch / "tidy"), scratch)
    lines = f"""read_ndjson_objects({literal(glob.escape(str(path)))}, ignore_errors = true,
        hive_partitioning = false, compression = 'uncompressed')"""
    is_object = "coalesce(starts_with(ltrim(json), '{'), false)"
    limit_memory(database, member, 0)
    shapes = database.execute(
        f"SELECT CASE WHEN {is_object} THEN json_structure(json) END, count(*) FROM {lines} GROUP BY ALL"
    ).fetchall()
    malformed = sum(count for shape, count in shapes if shape is None)
    fields = sorted({field for shape, _ in shapes if shape for field in json_lines.fields(json.loads(shape))})
    # An object that is null on some lines is no column beside its own fields.
    parents = {pointer.rpartition("/")[0] for _, pointer in fields}
    fields = [(name, pointer) for name, pointer in fields if pointer not in parents]
    _check_width(len(fields))
    pointers = ", ".join(literal(pointer) for _, pointer in fields)
    cells = ", ".join(f"nullif(cells[{position + 1}], '') AS c{position}" for position in range(len(fields)))
    objects = f"SELECT json_extract_string(json, [{pointers}]) AS cells FROM {lines} WHERE {is_object}"
    header = Header(tuple(tidy(name) for name, _ in fields))
    rows = f"(SELECT {cells} FROM ({objects}))"
    table = _sampled(database, member, options, header, [pa.string()] * len(fields), rows)
    if malformed:
        table.drop(MALFORMED, malformed)
        table.notes.append(f"it has {counted(malformed, 'line')} without a whole JSON object in UTF-8.")
    return table


def _check_width(columns: int) -> None:
    if not columns:
        raise EmptyError("it is empty.")
    if columns > limits.MAX_COLUMNS:
        raise UnreadableError(
            f"it has more than {limits.MAX_COLUMNS:,} columns, which is the limit. Keep fewer."
        )


def _sampled(
    database: duckdb.DuckDBPyConnection,
    member: Member,
    options: ReadOptions,
    header: Header,
    types: Sequence[pa.DataType],
    rows: str,
    binary: Collection[int] = (),
) -> Table:
    limit_memory(database, member, len(types))
    sampled = max(20, min(1_000, 200_000 // len(types)))
    texts = ", ".join("NULL" if at in binary else f"CAST(c{at} AS VARCHAR)" for at in range(len(types)))
    head = database.execute(f"SELECT {texts} FROM (FROM {rows} LIMIT {sampled})").fetchall()
    columns = [
        Column(at, name, tuple(row[at] for row in head if row[at]), kind, is_binary=at in binary)
        for at, (name, kind) in enumerate(zip(header.names, types, strict=True))
    ]
    return Table(database, member, options, header, columns, rows)


def _parquet_header(names: Sequence[str]) -> Header:
    """pandas stores two levels of column names as `('Close', 'AAPL')`. Such pairs become `Close AAPL`."""
    return Header(tuple(tidy(re.sub(r"^\('(.*)', '(.*)'\)$", r"\1 \2", name)) for name in names))


def _plain_name(path: Path, scratch: Path) -> Path:
    """A link to the file, since DuckDB cannot open every name that a file system allows."""
    link = scratch / "link"
    link.unlink(missing_ok=True)
    try:
        link.symlink_to(path.resolve())
    except OSError:
        return path.resolve()
    return link
