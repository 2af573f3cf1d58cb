"""Write Arrow columns of any type as Parquet, so that an odd column that is not used fails no run."""

import pyarrow as pa
import pyarrow.parquet as pq


def fits_parquet(kind: pa.DataType) -> bool:
    """Intervals, unions and empty structs, for example, do not."""
    try:
        pq.ParquetWriter(pa.BufferOutputStream(), pa.schema([("column", kind)])).close()
    except pa.ArrowException:
        return False
    return True


def cast_or_spell(column: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray:
    """The column as `kind`. Where Arrow has no such cast, the values go through Python."""
    try:
        return column.cast(kind, safe=not pa.types.is_floating(kind))
    except pa.ArrowException:
        values = column.to_pylist()
    if pa.types.is_string(kind) or pa.types.is_large_string(kind):
        values = [None if value is None else str(value) for value in values]
    return pa.chunked_array([pa.array(values, kind)])
