"""Read one file of signals: a row for each process, sample and node, with its input and output."""

from pathlib import Path

import pandas as pd

from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import SIGNALS
from graphtide.tasks.io.tables import vocabulary
from graphtide.tasks.io.tables.date_shapes import looks_like_date
from graphtide.tasks.io.tables.errors import NotDataError, UnreadableError
from graphtide.tasks.io.tables.file_record import FileRecord
from graphtide.tasks.io.tables.labels import identifier, respell
from graphtide.tasks.io.tables.numbers import Numbers
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.io.tables.reading import Reading, read_file, require_rows
from graphtide.tasks.io.tables.table import Column, Table

KEYS = ["process", "sample", "node"]
_COLUMNS = {
    "process": (vocabulary.PROCESS, None),
    "sample": (vocabulary.SAMPLE + vocabulary.TIME, "time_column"),
    "node": (vocabulary.NODE, "node_column"),
    "input": (vocabulary.INPUT, "input_column"),
    "output": (vocabulary.OUTPUT, "output_column"),
}


def ingest(path: Path, shown: str, options: ReadOptions) -> Product[FileRecord]:
    """Return SIGNALS, with a row for each usable row of the file."""
    return product_of(read_file(path, shown, options, read_table))


def product_of(reading: Reading[pd.DataFrame]) -> Product[FileRecord]:
    signals = pd.concat(reading.parts or [SIGNALS.schema.empty_table().to_pandas()], ignore_index=True)
    return Product.of({SIGNALS: signals}, reading.record(len(signals), sample_dates(signals["sample"])))


def sample_dates(samples: pd.Series) -> pd.Series | None:
    """The day of each sample, if all samples are named by ISO dates or times."""
    codes, names = pd.factorize(samples)
    if not len(names) or not all(name[4:5] == "-" and looks_like_date(name) for name in names):
        return None
    days = pd.to_datetime([name[:10] for name in names], format="%Y-%m-%d", errors="coerce")
    return None if days.hasnans else pd.Series(days[codes], index=samples.index)


def read_table(table: Table) -> pd.DataFrame:
    require_rows(table)
    columns = _find_columns(table)
    table.record_meanings(**columns)
    numbers = Numbers(table, [columns["input"], columns["output"]])
    names = [f'{columns[name].text} AS "{name}"' for name in KEYS]
    values = [f'{numbers.of(columns[name])} AS "{name}"' for name in ("input", "output")]
    signals = table.query(f"SELECT {', '.join(names + values)} FROM {table.rows}")
    for name in KEYS:
        signals[name] = respell(signals[name], lambda text: identifier(text) or None)
    is_named = signals[KEYS].notna().all(axis=1)
    has_values = signals.input.notna() & signals.output.notna()
    table.drop("no process, sample or node", (~is_named).sum())
    table.drop("input or output is not a number", (is_named & ~has_values).sum())
    return signals[is_named & has_values].sort_values([*KEYS, "input", "output"])


def _find_columns(table: Table) -> dict[str, Column]:
    found = {name: table.find(names, option) for name, (names, option) in _COLUMNS.items()}
    columns = {name: column for name, column in found.items() if column}
    if absent := [name for name in found if name not in columns]:
        problem = (
            f"it has no column {' or '.join(map(repr, absent))}. {table.describe()} "
            "Signals need process, sample, node, input and output; --time-column (the sample), "
            "--node-column, --input-column and --output-column name others."
        )
        raise UnreadableError(problem) if len(columns) > 2 else NotDataError(problem)
    return columns
