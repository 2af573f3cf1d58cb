"""Read a small file that holds one table with a header, as text and without losing a row."""

from pathlib import Path

import pandas as pd

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.tables.errors import UnreadableError
from graphtide.tasks.io.tables.options import FirstRowHeader
from graphtide.tasks.io.tables.reading import read_file
from graphtide.tasks.io.tables.table import MALFORMED, Table


def read_whole_table(path: Path, shown: str) -> pd.DataFrame:
    reading = read_file(path, shown, FirstRowHeader(), _as_text)
    if not reading.parts:
        reason = reading.skipped[0][1] if reading.skipped else "it is empty."
        raise InputError(f"{shown}: {reason} Give a CSV or Parquet table with a header.")
    if len(reading.parts) > 1:
        raise InputError(f"{shown}: it holds {len(reading.parts)} tables. Give one by itself.")
    return reading.parts[0]


def _as_text(table: Table) -> pd.DataFrame:
    if table.dropped[MALFORMED]:
        raise UnreadableError(
            f"{table.notes[-1]} Put quotes round values that contain the delimiter, "
            "and remove any rows above the header."
        )
    cells = table.as_text()
    # pandas stores an unnamed index as a column of a Parquet file.
    return cells.loc[:, ~cells.columns.duplicated() & ~cells.columns.str.startswith("__index_level_")]
