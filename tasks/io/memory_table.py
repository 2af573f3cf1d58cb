"""A pandas, Polars or Arrow table that a caller gives in place of files."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from graphtide.tasks.common.errors import InputError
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
        columns = [column.cast(plain_type(column.type)).combine_chunks() for column in self._table.columns]
        path = folder / "table.parquet"
        try:
            pq.write_table(pa.table(columns, names=self._table.column_names), path, store_schema=False)
        except pa.ArrowNotImplementedError as error:
            raise InputError(
                f"{IN_MEMORY}: a column has a type that cannot be read ({error}). Drop or convert it."
            ) from error
        return path


def _to_arrow(data: Any) -> pa.Table:
    if isinstance(data, pd.DataFrame):
        return _from_pandas(data)
    if type(data).__module__.startswith("polars.") and hasattr(data, "lazy"):
        return data.lazy().collect().to_arrow()
    if hasattr(data, "__arrow_c_stream__") and not isinstance(data, pd.Series):
        try:
            return pa.table(data)
        except pa.ArrowInvalid as error:
            raise InputError(f"`data` is not a table ({error}). Give one with named columns.") from error
    raise InputError(
        f"`data` must be a pandas, Polars or Arrow table, not {type(data).__name__}. "
        "Name files under `paths` in the configuration."
    )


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
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    elif isinstance(values.dtype, pd.SparseDtype):
        values = values.sparse.to_dense()
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        # A column of mixed types is read as text, like a column of a CSV file.
        return pa.array(values.astype("string"), from_pandas=True)
