"""The rows that one published run adds to OUT/tables/."""

from __future__ import annotations

import json
from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from graphtide.tasks.common.product import TableSpec
from graphtide.tasks.common.schemas import ANOMALIES, CHANGES, NODES, PUBLISHED_EDGES, TEXT, declare
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store.reader import FINDINGS

_COUNT = pa.int64()
RUNS = declare(
    "runs",
    created=pa.timestamp("us", "UTC"),
    source=TEXT,
    method=TEXT,
    no_latest=pa.bool_(),
    verdict=TEXT,
    summary=TEXT,
    nodes=_COUNT,
    edges=_COUNT,
    communities=_COUNT,
    files=_COUNT,
    rows_read=_COUNT,
    rows_used=_COUNT,
    warnings=_COUNT,
    findings=_COUNT,
    previous=TEXT,
    gained=_COUNT,
    lost=_COUNT,
    moved=_COUNT,
    beyond_noise=_COUNT,
    anomalies=_COUNT,
    new_findings=_COUNT,
    new_anomalies=_COUNT,
    previous_verdict=TEXT,
    notable_changes=pa.bool_(),
    changed_nodes=pa.list_(TEXT),
)
_ANOMALIES = TableSpec(ANOMALIES.name, pa.schema([*ANOMALIES.schema, ("label", TEXT), ("new", pa.bool_())]))
# `run_id` is in the folder's name alone: Spark and Athena refuse a column that is also a partition key.
_PERIOD = [pa.field("period_start", pa.date32()), pa.field("period_end", pa.date32())]
SCHEMAS = {
    spec.name: pa.schema([*spec.schema, *_PERIOD])
    for spec in (PUBLISHED_EDGES, NODES, CHANGES, FINDINGS, _ANOMALIES, RUNS)
}


def parquet_files(run: Location) -> dict[str, bytes]:
    """A Parquet file for each table. A column that the run's release did not have is null."""
    manifest = json.loads(run.read("manifest.json"))
    tables = {spec.name: _parse(run.read(f"{spec.name}.parquet")) for spec in (PUBLISHED_EDGES, NODES)}
    tables["changes"] = _parse(run.read("changes.parquet")) if manifest["changes"] else pa.table({})
    for spec in (FINDINGS, _ANOMALIES):
        tables[spec.name] = pa.Table.from_pylist(manifest.get(spec.name) or [], spec.schema)
    tables["runs"] = pa.Table.from_pylist([_summary(manifest, tables)], RUNS.schema)
    period = {"period_start": _day(manifest["data"]["first"]), "period_end": _day(manifest["data"]["last"])}
    files = {}
    for name, table in tables.items():
        columns = [
            table[field.name].cast(field.type)
            if field.name in table.column_names
            else pa.repeat(pa.scalar(period.get(field.name), field.type), len(table))
            for field in SCHEMAS[name]
        ]
        sink = pa.BufferOutputStream()
        pq.write_table(pa.table(columns, schema=SCHEMAS[name]), sink)
        files[name] = sink.getvalue().to_pybytes()
    return files


def has_schema(table: str, content: bytes) -> bool:
    try:
        return bool(pq.read_schema(pa.BufferReader(content)) == SCHEMAS[table])
    except (pa.ArrowException, OSError):
        return False


def _parse(content: bytes) -> pa.Table:
    try:
        return pq.ParquetFile(pa.BufferReader(content)).read()
    except OSError as error:  # Arrow's error for corrupt pages; the bytes are in memory, so no disk failed.
        raise ValueError(str(error)) from error


def _day(text: str | None) -> date | None:
    return datetime.fromisoformat(text).date() if text else None


def _summary(manifest: Mapping[str, Any], tables: Mapping[str, pa.Table]) -> dict[str, Any]:
    changes, findings = manifest["changes"] or {}, manifest.get("findings")
    news = manifest.get("news")
    return {
        "created": datetime.fromisoformat(manifest["created"]),
        "source": manifest["source"],
        "method": manifest["config"]["method"],
        "no_latest": manifest["config"].get("no_latest", False),
        "verdict": manifest["reliability"]["verdict"],
        "summary": manifest["reliability"]["summary"],
        "nodes": len(tables["nodes"]),
        "edges": len(tables["edges"]),
        "communities": len(tables["nodes"]["community"].unique()),
        "files": len(manifest["inputs"]),
        "rows_read": sum(file["rows_read"] for file in manifest["inputs"]),
        "rows_used": sum(file["rows_used"] for file in manifest["inputs"]),
        "warnings": len(manifest["warnings"]),
        "findings": None if findings is None else len(findings),
        **{key: changes.get(key) for key in ("previous", "gained", "lost", "moved")},
        "beyond_noise": sum(changes["beyond_noise"].values()) if changes.get("noise_known") else None,
        "anomalies": len(tables["anomalies"]) if news else None,
        **{f"new_{key}": len(news[key]) if news else None for key in ("findings", "anomalies")},
        "previous_verdict": changes.get("previous_verdict"),
        "notable_changes": changes.get("notable"),
        "changed_nodes": changes.get("nodes"),
    }
