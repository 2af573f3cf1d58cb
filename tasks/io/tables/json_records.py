"""A JSON document that holds a table, by records or by columns, perhaps wrapped by a web service."""

import json
from pathlib import Path
from typing import Any

from graphtide.tasks.io.tables import limits
from graphtide.tasks.io.tables.date_shapes import EPOCH
from graphtide.tasks.io.tables.encoding import evident_encoding
from graphtide.tasks.io.tables.errors import NotDataError, UnreadableError
from graphtide.tasks.io.tables.periods import looks_like_time

Record = dict[str, Any]

_WRAPPERS = ("data", "records", "results", "result", "rows", "values", "items", "observations", "response")
_NO_RECORDS = (
    "it is JSON, but holds no array of records or columns of times. Save it so, or as CSV or Parquet."
)


def is_json(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(256).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return start[:1] in (b"[", b"{") and start[1:].lstrip()[:1] in (b"{", b"[", b'"' * (start[:1] == b"{"))


def write_as_lines(path: Path, encoding: str | None, target: Path) -> None:
    """Write the document's records to `target` as JSON Lines."""
    if path.stat().st_size > limits.MAX_JSON_BYTES:
        raise UnreadableError(
            f"it is a JSON document of over {limits.MAX_JSON_BYTES // 2**20} MiB, which is the limit. "
            "Save it as JSON Lines, CSV or Parquet."
        )
    text = path.read_text(evident_encoding(path, encoding) or "utf-8", errors="replace")
    try:
        document = json.loads(text, parse_constant=lambda _: None)
        records = _timed_table(document) or _records(document)
    except (ValueError, RecursionError) as error:
        kind = UnreadableError if text.lstrip().startswith("[") else NotDataError
        raise kind(f"its JSON is damaged or cut short ({error}). Fetch or export it again.") from None
    if not records:
        raise NotDataError(_NO_RECORDS)
    with target.open("w", encoding="utf-8") as file:
        file.writelines(json.dumps(record) + "\n" for record in records)


def _records(value: Any) -> list[Any]:
    if isinstance(value, list):
        # Home Assistant gives an array for each entity, and the World Bank a note before its array.
        inner = [record for part in value if isinstance(part, list) for record in _records(part)]
        return inner or (value if any(isinstance(part, dict) for part in value) else [])
    if not isinstance(value, dict):
        return []
    return next(filter(None, (_records(value.get(key)) for key in _WRAPPERS)), [])


def _timed_table(value: Any) -> list[Record]:
    """The records of the first table, at any depth, that is not written as records.

    It must have times, since a file of settings beside the data has the same shapes.
    """
    if isinstance(value, list):
        # Prometheus and InfluxDB give a list of series.
        is_nested = bool(value) and isinstance(value[0], dict) and {"values", "series"} & value[0].keys()
        return [record for part in value for record in _timed_table(part)] if is_nested else []
    if not isinstance(value, dict):
        return []
    for shape in (_rows_under_names, _arrays_by_name, _mappings_by_key):
        if (records := shape(value))[1:] and any(map(_is_time, records[0].values())):
            return records
    return next(filter(None, map(_timed_table, value.values())), [])


def _rows_under_names(table: Record) -> list[Record]:
    """Rows as arrays, with the names in `columns`, or pairs of time and value under a `metric`."""
    rows = table.get("data") or table.get("values")
    names = ["time", "value"] if "metric" in table else table.get("columns")
    if not (
        isinstance(names, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows)
    ):
        return []
    labels = table.get("metric") or table.get("tags")
    records = [dict(zip(map(str, names), row, strict=False)) for row in rows]
    if isinstance(index := table.get("index"), list) and len(index) == len(rows):
        return [{"index": key, **record} for key, record in zip(index, records, strict=True)]
    return [labels | record for record in records] if isinstance(labels, dict) else records


def _arrays_by_name(table: Record) -> list[Record]:
    columns = {name: cells for name, cells in table.items() if isinstance(cells, list)}
    if len(columns) < 2 or len(set(map(len, columns.values()))) > 1:
        return []
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _mappings_by_key(table: Record) -> list[Record]:
    """A mapping of times to readings by node, or of nodes to readings by time."""
    if not table or not all(isinstance(inner, dict) for inner in table.values()):
        return []
    if all(map(_is_time, table)):
        return [{"time": time, **readings} for time, readings in table.items()]
    times = dict.fromkeys(time for readings in table.values() for time in readings)
    if not all(map(_is_time, times)):
        return []
    return [{"time": time, **{node: table[node].get(time) for node in table}} for time in times]


def _is_time(value: Any) -> bool:
    return isinstance(value, str | int | float) and bool(
        EPOCH.fullmatch(str(value)) or (isinstance(value, str) and looks_like_time(value))
    )
