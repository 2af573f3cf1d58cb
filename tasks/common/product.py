"""What a stage returns: tables of a declared schema, with facts and warnings about them."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa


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
class Product:
    """The result of one stage. Storing it in the cache and loading it again changes nothing."""

    tables: Mapping[str, pa.Table]
    facts: Mapping[str, Any]
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        tables: Mapping[TableSpec, pd.DataFrame | pa.Table],
        facts: Mapping[str, Any] | None = None,
        warnings: Iterable[str] = (),
    ) -> Product:
        """Check `tables` against their schemas, and `facts` for being strict JSON."""
        return cls(
            {spec.name: spec.conform(rows) for spec, rows in tables.items()},
            json.loads(json.dumps(dict(facts or {}), allow_nan=False)),
            tuple(warnings),
        )

    def has(self, spec: TableSpec) -> bool:
        return spec.name in self.tables

    def frame(self, spec: TableSpec) -> pd.DataFrame:
        return self.tables[spec.name].to_pandas(date_as_object=False)
