"""A pandas, Polars or Arrow table that a caller gives in place of files."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.parquet_types import cast_or_spell, fits_parquet
from graphtide.tasks.io.tables.columnar import plain_type
from graphtide.tasks.io.tables.date_shapes import looks_like_date

# Stands for the table wherever a path would: in the settings, the manifest and messages.
IN_MEMORY = "<table in memory>"


class MemoryTable:
    """The caller's table, written as Parquet so that every source reads it as it reads a file."""

    # With no `__dict__` to serialise, Prefect records the type of this flow parameter and none of its data.
    __slots__ = ("_table",)

    def __init__(self, data: Any) -> None:
        table = _to_arrow(data)
        if not table.num_rows or not table.num_columns:
            raise InputError(f"{IN_MEMORY}: it is empty. Give `data` a table with rows and columns.")
        self._table = table

    def write(self, folder: Path) -> Path:
        """Equal tables give equal bytes, however they are chunked, so the cache recognises them."""
        columns = [cast_or_spell(column, _stored_type(column.type)) for column in self._table.columns]
        path = folder / "table.parquet"
        # Parquet has no time zones. They are in the Arrow schema that is stored with it.
        table = pa.table([column.combine_chunks() for column in columns], names=self._table.column_names)
        pq.write_table(table, path, store_schema=True)
        return path


def _stored_type(kind: pa.DataType) -> pa.DataType:
    kind = plain_type(kind)
    if pa.types.is_duration(kind):
        return pa.int64()
    return kind if fits_parquet(kind) else pa.large_string()


def _to_arrow(data: Any) -> pa.Table:
    if isinstance(data, pd.DataFrame):
        return _from_pandas(data)
    if type(data).__module__.startswith("polars.") and hasattr(data, "lazy"):
        return _from_polars(data.lazy().collect())
    if hasattr(data, "__arrow_c_stream__") and not isinstance(data, pd.Series):
        try:
            return pa.table(data)
        except pa.ArrowInvalid as error:
            raise InputError(f"`data` is not a table ({error}). Give one with named columns.") from error
    raise InputError(
        f"`data` must be a pandas, Polars or Arrow table, not {type(data).__name__}. "
        "Name files under `paths` in the configuration."
    )


def _from_polars(frame: Any) -> pa.Table:
    return pa.table([_from_polars_column(column) for column in frame], names=frame.columns)


def _from_polars_column(column: Any) -> pa.Array:
    """Arrow has no 128-bit integers, and would get the addresses of Python objects, not their values."""
    kind = str(column.dtype)
    if kind in ("Int128", "UInt128"):
        narrow = column.cast(int, strict=False)
        if narrow.null_count() == column.null_count():
            return narrow.to_arrow()
    if re.search(r"\b(U?Int128|Object)\b", kind):
        return _to_array(pd.Series(column.to_list(), dtype=object))
    return column.to_arrow()


def _from_pandas(frame: pd.DataFrame) -> pa.Table:
    """Index levels that are named or hold dates become the first columns; row numbers are left out."""
    columns = [(str(name), values) for name, values in frame.items()]
    names = {name for name, _ in columns}
    levels = []
    for number, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(number)
        if name is None and _holds_dates(level) and not any(_holds_dates(values) for _, values in columns):
            name = "time"
        if name is not None and str(name) not in names:
            levels.append((str(name), level.to_series()))
    columns = levels + columns
    return pa.table([_to_array(values) for _, values in columns], names=[name for name, _ in columns])


def _holds_dates(values: pd.Index | pd.Series) -> bool:
    kind = pd.api.types.infer_dtype(values)
    if kind == "string":
        return any(looks_like_date(text) for text in values.dropna().array[:1])
    return kind in ("datetime64", "datetime", "date", "period")


def _to_array(values: pd.Series) -> pa.Array | pa.ChunkedArray:
    if isinstance(values.dtype, pd.CategoricalDtype):
        categories = _to_array(pd.Series(values.cat.categories))
        return categories.take(pa.array(values.cat.codes.to_numpy(), mask=values.isna().to_numpy()))
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    elif isinstance(values.dtype, pd.IntervalDtype):
        values = values.astype(object).map(str, na_action="ignore")
    elif isinstance(values.dtype, pd.SparseDtype):
        values = values.sparse.to_dense()
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        # A column of mixed types is read as text, like a column of a CSV file.
        return pa.array(values.astype("string"), from_pandas=True)
