"""Cut the result for several files, read as one table, into each file's own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from graphtide.tasks.common.product import Product
from graphtide.tasks.sources.series.records import SeriesFile
from graphtide.tasks.sources.series.tables import LINES, READINGS, RUNS


def split(joint: Product[SeriesFile], counts: Sequence[int]) -> list[Product[SeriesFile]] | None:
    """`counts` are the rows of each file. None unless each row gave a dated line, and each file a value."""
    lines, runs, readings = (joint.tables[spec.name] for spec in (LINES, RUNS, READINGS))
    if len(lines) != sum(counts) or not joint.record.is_dated or runs["file"].null_count < len(runs):
        return None
    starts = np.cumsum([0, *counts[:-1]])
    line = readings["line"].to_numpy()
    file_of = np.searchsorted(starts, line, side="right") - 1
    has_value = np.zeros(len(lines), dtype=bool)
    has_value[line[~np.isnan(readings["value"].to_numpy())]] = True
    if not np.logical_or.reduceat(has_value, starts).all():
        return None
    cells = file_of * len(runs) + np.repeat(np.arange(len(runs)), runs["readings"].to_numpy())
    tallies = np.bincount(cells, minlength=len(counts) * len(runs)).reshape(len(counts), -1)
    readings = readings.set_column(0, "line", pa.array((line - starts[file_of]).astype(np.int32)))
    readings = readings.take(np.argsort(cells, kind="stable"))
    ends = tallies.sum(axis=1).cumsum()
    days = lines["tick"].to_numpy().astype("datetime64[us]").astype("datetime64[D]")
    days[~has_value] = np.datetime64("NaT")
    first, last = (end.reduceat(days, starts).astype(str).tolist() for end in (np.fmin, np.fmax))
    parts = []
    for file, (start, count, tally) in enumerate(zip(starts, counts, tallies, strict=True)):
        own = runs.set_column(runs.column_names.index("readings"), "readings", pa.array(tally))
        tables = {
            LINES.name: lines.slice(start, count),
            # A long table names only the nodes that it has readings of.
            RUNS.name: own.filter(tally > 0) if joint.record.is_long and not tally.all() else own,
            READINGS.name: readings.slice(ends[file] - tally.sum(), tally.sum()),
        }
        record = replace(joint.record, rows_read=count, first=first[file], last=last[file])
        parts.append(Product(tables, record))
    return parts
