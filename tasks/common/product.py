"""What a stage returns: tables of a declared schema, a typed record about them, and warnings."""

from __future__ import annotations

import functools
import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from pydantic import TypeAdapter

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

Record = TypeVar("Record")
Record_co = TypeVar("Record_co", covariant=True)


@dataclass(frozen=True, eq=False)
class TableSpec:
    """The name and the schema of one Parquet file."""

    name: str
    schema: pa.Schema

    def conform(self, rows: pd.DataFrame | pa.Table) -> pa.Table:
        """Return the declared columns, in the declared order and types."""
        import pyarrow as pa

        if not isinstance(rows, pa.Table):
            if rows.empty:
                return self.schema.empty_table()
            rows = pa.table({name: pa.array(rows[name]) for name in self.schema.names})
        return rows.select(self.schema.names).cast(self.schema).replace_schema_metadata(None)


@dataclass(frozen=True)
class Product(Generic[Record_co]):
    """The result of one stage. Storing it in the cache and loading it again changes nothing."""

    tables: Mapping[str, pa.Table]
    record: Record_co
    warnings: tuple[str, ...] = ()

    @staticmethod
    def of(
        tables: Mapping[TableSpec, pd.DataFrame | pa.Table], record: Record, warnings: Iterable[str] = ()
    ) -> Product[Record]:
        """Check `tables` against their schemas, and the dataclass `record` against its types."""
        return Product(
            {spec.name: spec.conform(rows) for spec, rows in tables.items()},
            from_json(type(record), to_json(record)),
            tuple(warnings),
        )

    def has(self, spec: TableSpec) -> bool:
        return spec.name in self.tables

    def frame(self, spec: TableSpec) -> pd.DataFrame:
        return to_frame(self.tables[spec.name])


def to_frame(table: pa.Table) -> pd.DataFrame:
    return table.to_pandas(date_as_object=False)


def to_json(record: object) -> Any:
    """A record as dictionaries, lists and plain values. Raises ValueError for a number that is not finite."""
    return json.loads(json.dumps(record, default=_parts, allow_nan=False))


def from_json(record_type: type[Record], values: Any) -> Record:
    """The inverse of `to_json`."""
    return _adapter(record_type).validate_python(values)


def _parts(value: Any) -> object:
    if isinstance(value, set):
        return sorted(value)
    return {field.name: getattr(value, field.name) for field in fields(value)}


_adapter: Callable[[type], TypeAdapter[Any]] = functools.cache(TypeAdapter)
