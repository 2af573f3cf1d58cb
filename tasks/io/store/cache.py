"""A content-addressed cache of stage results, stored as Parquet.

Prefect's own cache hashes a path by its name and does not see a task's helpers, so it would return stale
results. Here the key covers the content of the inputs, the stage's settings and all of the code, and a
result counts only while its files match their checksums.
"""

from __future__ import annotations

import functools
import hashlib
import json
import platform
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic_core import to_jsonable_python

import gsp_core
from graphtide import tasks
from graphtide.tasks.common.errors import TransientError
from graphtide.tasks.common.product import Product, TableSpec
from graphtide.tasks.io.location import Location

# Finding out that nothing is new needs the checksums and versions here, and must not wait for these two.
if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

_RECORD = "artifact.json"
_ROWS_IN_GROUP = 2**20
# The readers and the numerical libraries, with the solvers and the time zone data that they load.
_LIBRARIES = (
    "charset-normalizer",
    "clarabel",
    "cvxpy",
    "duckdb",
    "networkx",
    "numpy",
    "openpyxl",
    "pandas",
    "pyarrow",
    "pyproj",
    "pyshp",
    "python-dateutil",
    "python-louvain",
    "scikit-learn",
    "scipy",
    "scs",
    "shapely",
    "tzdata",
)


@dataclass(frozen=True)
class StageOutput:
    """The small reference that one task hands to the next. `digest` identifies the content."""

    stage: str
    folder: Location
    digest: str
    cached: bool
    seconds: float
    item: str | None = None
    input_sha256: str | None = None

    @property
    def facts(self) -> dict[str, Any]:
        return dict(self._record()["facts"])

    @property
    def warnings(self) -> list[str]:
        return list(self._record()["warnings"])

    def load(self, *, coded: bool = False) -> Product:
        """If `coded`, text stays dictionary-encoded, which saves time and memory on N x N tables."""
        record = self._record()
        tables = {name: _parse(data, coded) for name, data in self._files(record, record["tables"]).items()}
        return Product(tables, record["facts"], tuple(record["warnings"]))

    def frame(self, spec: TableSpec) -> pd.DataFrame:
        """One table, without reading the others."""
        return Product({spec.name: _parse(self.files(spec)[spec.name])}, {}).frame(spec)

    def files(self, *specs: TableSpec) -> dict[str, bytes]:
        """The Parquet bytes of those of these tables that the result has, by name."""
        record = self._record()
        return self._files(record, [spec.name for spec in specs if spec.name in record["tables"]])

    def _files(self, record: dict[str, Any], names: Iterable[str]) -> dict[str, bytes]:
        files = _read_files(self.folder, {name: record["tables"][name] for name in names})
        if files is None:
            raise self._gone()
        return files

    def _record(self) -> dict[str, Any]:
        record = _read_record(self.folder)
        if record is None:
            raise self._gone()
        return record

    def _gone(self) -> TransientError:
        return TransientError(
            f"{self.folder}: the result of the {self.stage} stage is gone or changed during the run. "
            "Run again; with Dask, every worker must see the output folder at this location."
        )


def cached(
    cache: Location, stage: str, depends_on: object, compute: Callable[[], Product], item: str | None = None
) -> StageOutput:
    """Return the stored result of `stage` for these dependencies, computing it if there is no valid one.

    `depends_on` is anything JSON can hold, with settings and stage outputs anywhere inside it.
    """
    started = time.perf_counter()
    folder = cache / stage / fingerprint([code_version(), depends_on])[:32]
    record = _read_record(folder)
    found = record is not None and _read_files(folder, record["tables"]) is not None
    if record is None or not found:
        record = _write(folder, compute())
        _release_memory()
    return StageOutput(stage, folder, record["digest"], found, time.perf_counter() - started, item)


def fingerprint(value: object) -> str:
    return hashlib.sha256(json.dumps(_plain(value), sort_keys=True).encode()).hexdigest()


@functools.cache
def library_versions() -> dict[str, str]:
    """The libraries that can change a result."""
    return {name: metadata.version(name) for name in _LIBRARIES}


@functools.cache
def code_version() -> str:
    """A digest of all source that computes results, and of the versions of Python and the libraries."""
    digest = hashlib.sha256(json.dumps([platform.python_version(), library_versions()]).encode())
    for package in (gsp_core, tasks):
        for file in sorted(Path(package.__path__[0]).rglob("*.py")):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def _plain(value: object) -> object:
    if isinstance(value, StageOutput):
        return value.digest
    if isinstance(value, list | tuple):
        return [_plain(part) for part in value]
    return to_jsonable_python(value)


def _write(folder: Location, product: Product) -> dict[str, Any]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    checksums = {}
    for name, table in product.tables.items():
        sink = pa.BufferOutputStream()
        # Measured values seldom repeat, so a dictionary of them is built only to be given up.
        repeating = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
        with pq.ParquetWriter(sink, table.schema, use_dictionary=repeating) as writer:
            # The bytes must not depend on how the table is chunked, and a copy of all of it can be large.
            for first in range(0, max(len(table), 1), _ROWS_IN_GROUP):
                writer.write_table(table.slice(first, _ROWS_IN_GROUP).combine_chunks())
        content = sink.getvalue().to_pybytes()
        folder.write(f"{name}.parquet", content)
        checksums[name] = hashlib.sha256(content).hexdigest()
    record: dict[str, Any] = {"tables": checksums, "facts": product.facts, "warnings": product.warnings}
    record["digest"] = fingerprint(record)
    folder.write_json(_RECORD, record)
    return record


def _release_memory() -> None:
    """Arrow keeps freed memory for itself, where the next stage's arrays cannot use it."""
    import pyarrow as pa

    pa.default_memory_pool().release_unused()


def _read_record(folder: Location) -> dict[str, Any] | None:
    try:
        record = json.loads(folder.read(_RECORD))
        content = {part: record[part] for part in ("tables", "facts", "warnings")}
        return record if fingerprint(content) == record["digest"] else None
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None


def _parse(content: bytes, coded: bool = False) -> pa.Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(content))
    if coded:
        text = [field.name for field in file.schema_arrow if field.type == pa.string()]
        file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=text)
    return file.read()


def _read_files(folder: Location, expected: dict[str, str]) -> dict[str, bytes] | None:
    try:
        files = {name: folder.read(f"{name}.parquet") for name in expected}
    except FileNotFoundError:
        return None
    checksums = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    return files if checksums == expected else None
