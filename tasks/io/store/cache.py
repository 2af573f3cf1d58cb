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
from collections.abc import Callable, Collection
from dataclasses import dataclass, fields, replace
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic

from pydantic_core import to_jsonable_python

import gsp_core
from graphtide import tasks
from graphtide.tasks.common.errors import TransientError
from graphtide.tasks.common.product import Product, Record, Record_co, TableSpec, from_json, to_frame, to_json
from graphtide.tasks.io.location import Location

# Finding out that nothing is new needs the checksums and versions here, and must not wait for these two.
if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

_INDEX = "artifact.json"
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
    "scikit-learn",
    "scipy",
    "scs",
    "shapely",
    "tzdata",
)


@dataclass(frozen=True)
class StageOutput(Generic[Record_co]):
    """The small reference that one task hands to the next. `digest` identifies the content."""

    stage: str
    record_type: type[Record_co]
    folder: Location
    digest: str
    cached: bool
    seconds: float
    item: str | None = None
    input_sha256: str | None = None

    @functools.cached_property
    def record(self) -> Record_co:
        return from_json(self.record_type, self._index["record"])

    @property
    def warnings(self) -> list[str]:
        return list(self._index["warnings"])

    def load(self, *, coded: bool = False) -> Product[Record_co]:
        """If `coded`, text stays dictionary-encoded, which saves time and memory on N x N tables."""
        return Product(self.tables(coded=coded), self.record, tuple(self.warnings))

    def tables(self, *, coded: bool = False) -> dict[str, pa.Table]:
        return {name: _parse(content, coded) for name, content in self._files().items()}

    def frame(self, spec: TableSpec) -> pd.DataFrame:
        """One table, without reading the others."""
        return to_frame(_parse(self.files(spec)[spec.name]))

    def files(self, *specs: TableSpec) -> dict[str, bytes]:
        """The Parquet bytes of those of these tables that the result has, by name."""
        return self._files({spec.name for spec in specs})

    def _files(self, names: Collection[str] | None = None) -> dict[str, bytes]:
        checksums = self._index["tables"]
        wanted = {name: checksums[name] for name in checksums if names is None or name in names}
        if (files := _read_files(self.folder, wanted)) is None:
            raise self._gone()
        return files

    @functools.cached_property
    def _index(self) -> dict[str, Any]:
        if (index := _read_index(self.folder)) is None:
            raise self._gone()
        return index

    def __getstate__(self) -> dict[str, Any]:
        """A worker reads the record for itself, so that the reference stays small."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _gone(self) -> TransientError:
        return TransientError(
            f"{self.folder}: the result of the {self.stage} stage is gone or changed during the run. "
            "Run again; with Dask, every worker must see the output folder at this location."
        )


def cached(
    cache: Location,
    stage: str,
    record_type: type[Record],
    depends_on: object,
    compute: Callable[[], Product[Record]],
    item: str | None = None,
) -> StageOutput[Record]:
    """Return the stored result of `stage` for these dependencies, computing it if there is no valid one.

    `depends_on` is anything JSON can hold, with settings and stage outputs anywhere inside it.
    """
    started = time.perf_counter()
    name = entry_name(depends_on)
    if (output := find(cache, stage, record_type, name)) is None:
        folder = cache / stage / name
        output = StageOutput(stage, record_type, folder, _write(folder, compute()), False, 0)
        _release_memory()
    return replace(output, seconds=time.perf_counter() - started, item=item)


def entry_name(depends_on: object) -> str:
    return fingerprint([code_version(), depends_on])[:32]


def find(cache: Location, stage: str, record_type: type[Record], name: str) -> StageOutput[Record] | None:
    """The stored result of that name, if it is whole."""
    started, folder = time.perf_counter(), cache / stage / name
    index = _read_index(folder)
    if index is None or _read_files(folder, index["tables"]) is None:
        return None
    return StageOutput(stage, record_type, folder, index["digest"], True, time.perf_counter() - started)


def fingerprint(value: object) -> str:
    return _digest(_plain(value))


def _digest(plain: object) -> str:
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()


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


def _write(folder: Location, product: Product[Any]) -> str:
    """Store a result, and return its digest."""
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
        data = sink.getvalue().to_pybytes()
        folder.write(f"{name}.parquet", data)
        checksums[name] = hashlib.sha256(data).hexdigest()
    content = {"tables": checksums, "record": to_json(product.record), "warnings": product.warnings}
    digest = _digest(content)
    folder.write_json(_INDEX, content | {"digest": digest})
    return digest


def _release_memory() -> None:
    """Arrow keeps freed memory for itself, where the next stage's arrays cannot use it."""
    import pyarrow as pa

    pa.default_memory_pool().release_unused()


def _read_index(folder: Location) -> dict[str, Any] | None:
    try:
        index = json.loads(folder.read(_INDEX))
        content = {part: index[part] for part in ("tables", "record", "warnings")}
        return index if _digest(content) == index["digest"] else None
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
