"""A JSON document that holds a table, by records or by columns, perhaps wrapped by a web service."""

import json
from pathlib import Path
from typing import Any

from graphtide.tasks.io.tables import limits
from graphtide.tasks.io.tables.date_shapes import EPOCH, looks_like_date
from graphtide.tasks.io.tables.encoding import evident_encoding
from graphtide.tasks.io.tables.errors import NotDataError, UnreadableError
from graphtide.tasks.io.tables.periods import looks_like_time

Record = dict[str, Any]

_WRAPPERS = ("data", "records", "results", "result", "rows", "values", "items", "observations", "response")
# A shorter array of dated records is data only under one of `_WRAPPERS`. Elsewhere it may list files.
_FEWEST_RECORDS = 8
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
        records = _timed_table(document)
        is_listing = (
            len(records) < _FEWEST_RECORDS and isinstance(document, dict) and records in document.values()
        )
        if is_listing or not records:
            records = _records(document)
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
    """The records of the largest table with times, at any depth, each with the labels of what encloses it.

    It must have times, since a file of settings beside the data has the same shapes.
    """
    if isinstance(value, list):
        return _points(value) or _of_objects(_objects(value))
    if not isinstance(value, dict):
        return []
    for shape in (_rows_under_names, _arrays_by_name, _mappings_by_key):
        if (records := shape(value))[1:] and _has_time(records[0]):
            return records
    tables = {key: table for key, inner in value.items() if (table := _timed_table(inner))}
    largest = max(tables.values(), key=len, default=[])
    alike = [key for key, table in tables.items() if table[0].keys() == largest[0].keys()]
    return [{"node": key} | record for key in alike for record in tables[key]] if alike[1:] else largest


def _points(pairs: list[Any]) -> list[Record]:
    """Pairs of a time and a value, in either order."""
    if all(isinstance(pair, list) and len(pair) == 2 for pair in pairs):
        for time in range(2):
            if all(_is_time(pair[time]) for pair in pairs):
                return [{"time": pair[time], "value": pair[1 - time]} for pair in pairs]
    return []


def _objects(value: Any) -> list[Record]:
    return [part for part in value if isinstance(part, dict)] if isinstance(value, list) else []


def _of_objects(objects: list[Record]) -> list[Record]:
    """Each object is a series that holds its points, a time that holds its readings, or itself a record."""
    first = objects[0] if objects else {}
    if not any(isinstance(text, str) and looks_like_date(text) for text in first.values()):
        # The first series may have no points, and still shows where they would be.
        if (table := _timed_table(first)) or [] in first.values():
            tables = zip(map(_labels, objects), [table, *map(_timed_table, objects[1:])], strict=True)
            if records := [labels | record for labels, own in tables for record in own]:
                return records
    elif not any(isinstance(number, int | float) for number in first.values()):
        arrays = [key for key, inner in first.items() if _objects(inner)]
        if len(arrays) == 1:
            return [_labels(one) | record for one in objects for record in _objects(one.get(arrays[0]))]
    return objects if objects[1:] and _has_time(first) else []


def _labels(enclosing: Record) -> Record:
    """The texts of an object, and those of its mappings, such as `tags`."""
    mappings = [enclosing, *(inner for inner in enclosing.values() if isinstance(inner, dict))]
    return {name: text for one in mappings for name, text in one.items() if isinstance(text, str)}


def _rows_under_names(table: Record) -> list[Record]:
    """Rows as arrays, with the names in `columns`."""
    rows, names = table.get("data") or table.get("values"), table.get("columns")
    if not (
        isinstance(names, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows)
    ):
        return []
    records = [dict(zip(map(str, names), row, strict=False)) for row in rows]
    if isinstance(index := table.get("index"), list) and len(index) == len(rows):
        return [{"index": key, **record} for key, record in zip(index, records, strict=True)]
    return records


def _arrays_by_name(table: Record) -> list[Record]:
    columns = {name: cells for name, cells in table.items() if isinstance(cells, list) and cells}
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


def _has_time(record: Record) -> bool:
    return any(map(_is_time, record.values()))
