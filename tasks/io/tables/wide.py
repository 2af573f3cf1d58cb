"""Turn a table with columns for each node into a long one."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from graphtide.tasks.io.tables import limits
from graphtide.tasks.io.tables.errors import UnreadableError
from graphtide.tasks.io.tables.numbers import Numbers
from graphtide.tasks.io.tables.table import Column, Table
from graphtide.tasks.io.tables.times import plausible


def stack(
    table: Table, time: str | Sequence[str], fields: Mapping[str, Sequence[Column | None]], numbers: Numbers
) -> str:
    """SQL for `time`, `node` (a position in each list), and each field as a number and as `FIELD_cell`.

    `time` is the SQL for all nodes, or for each. The columns are stacked in Arrow, without a copy.
    DuckDB's own UNNEST and UNPIVOT take far more memory.
    """
    nodes = len(next(iter(fields.values())))
    if (cells := table.count() * nodes) > limits.MAX_COUNTS:
        raise UnreadableError(
            f"its rows times its nodes come to {cells:,}, and the limit for a wide table is "
            f"{limits.MAX_COUNTS:,}. Split it into several files."
        )
    columns = {column.sql: column for group in fields.values() for column in group if column}
    is_text = not all(column.is_number for column in columns.values())
    casts = (f"CAST({name} AS {'VARCHAR' if is_text else 'DOUBLE'}) AS {name}" for name in columns)
    times = [time] * nodes if isinstance(time, str) else time
    stamps = {sql: f"stamp{number}" for number, sql in enumerate(dict.fromkeys(times))}
    selected = ", ".join([*casts, *(f"{sql} AS {name}" for sql, name in stamps.items())])
    wide = table.database.sql(f"SELECT {selected} FROM {table.rows}").to_arrow_table()
    blank = pa.nulls(len(wide), wide.schema.types[0])
    stacked = {
        f"{field}_cell": pa.chunked_array(
            [chunk for column in group for chunk in (wide[column.sql].chunks if column else [blank])],
            blank.type,
        )
        for field, group in fields.items()
    }
    stacked["stamp"] = pa.chunked_array(
        [chunk for sql in times for chunk in wide[stamps[sql]].chunks], wide["stamp0"].type
    )
    stacked["node"] = np.arange(nodes, dtype=np.int32).repeat(len(wide))
    table.database.register("stacked", pa.table(stacked))
    values = (f"{numbers.of_cell(f'{field}_cell', is_text)} AS {field}" for field in fields)
    return f"(SELECT {plausible('stamp')} AS time, * EXCLUDE (stamp), {', '.join(values)} FROM stacked)"
