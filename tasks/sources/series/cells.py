"""Turn cells into numbers. A unit or a flag after a number is kept, for all files to be judged together."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from graphtide.tasks.common.words import counted, listed
from graphtide.tasks.io.tables.errors import UnreadableError
from graphtide.tasks.io.tables.numbers import Numbers
from graphtide.tasks.io.tables.table import Column, Table
from graphtide.tasks.sources.series.columns import BLANKS, STATES, WITH_SUFFIX
from graphtide.tasks.sources.series.description import split_names
from gsp_core.linalg import Array

# Text is turned into numbers this many cells at a time.
_BATCH = 2_000_000


@dataclass(frozen=True, eq=False)
class Cells:
    """A column's numbers, with NaN for none. `suffix` has each one's position in `suffixes`."""

    values: Array
    suffix: NDArray[np.int32] | None = None
    suffixes: Sequence[str] = ("",)


def read_cells(table: Table, columns: Sequence[Column], rows: pa.Table) -> Iterator[tuple[Column, Cells]]:
    """Columns of text are stacked first, since DuckDB plans the conversion of each column slowly."""
    yield from ((one, Cells(rows[one.sql].to_numpy())) for one in columns if one.is_number)
    texts = [column for column in columns if not column.is_number]
    numbers = Numbers(table, texts)
    size = max(1, _BATCH // max(len(rows), 1))
    unread: dict[str, int] = {}
    read = 0
    for batch in (texts[first : first + size] for first in range(0, len(texts), size)):
        stacked = pa.chunked_array([chunk for one in batch for chunk in rows[one.sql].chunks], pa.string())
        cells, is_unread = _convert(table, numbers, stacked)
        read += int(np.isfinite(cells.values).sum())
        for position, column in enumerate(batch):
            own = slice(position * len(rows), (position + 1) * len(rows))
            if count := int(is_unread[own].sum()):
                unread[column.name] = count
            suffix = cells.suffix[own] if cells.suffix is not None and cells.suffix[own].any() else None
            yield column, Cells(cells.values[own], suffix, cells.suffixes)
    if unread and table.options.layout and sum(unread.values()) > read:
        raise UnreadableError(
            f"most cells hold no number, in {listed(unread)}. Check --decimal, or list the words that stand "
            "for a missing reading in --missing."
        )
    if unread:
        table.notes.append(
            f"took as missing {counted(sum(unread.values()), 'cell')} without a number, in {listed(unread)}."
        )


def _convert(table: Table, numbers: Numbers, texts: pa.ChunkedArray) -> tuple[Cells, NDArray[np.bool_]]:
    """The numbers, and which cells are filled and have none. Only odd cells go through the slow patterns."""
    is_unread = np.zeros(len(texts), dtype=bool)
    with suppress(pa.ArrowInvalid):
        if numbers.has_point:
            return Cells(texts.cast(pa.float64()).to_numpy()), is_unread
    table.database.register("cells", pa.table({"cell": texts}))
    plain = table.database.sql(f"SELECT {numbers.of_plain_text('cell')} FROM cells").to_arrow_table()[0]
    values = np.array(plain.to_numpy())
    odd = np.flatnonzero(pc.and_(pc.is_null(plain), pc.is_valid(texts)).to_numpy())
    coded = pc.utf8_trim_whitespace(texts.take(odd)).combine_chunks().dictionary_encode()
    words, codes = pc.utf8_lower(coded.dictionary).to_pylist(), coded.indices.to_numpy()
    blanks = BLANKS | {code.lower() for code in split_names(table.options.missing)}
    # Eurostat puts a flag after its sign for a missing value too.
    is_blank = np.array([word in blanks or word.startswith(": ") for word in words], dtype=bool)
    if is_blank.all():
        return Cells(values), is_unread
    table.database.register("cells", pa.table({"cell": coded.dictionary}))
    parts = f"SELECT cell, regexp_extract(cell, '{WITH_SUFFIX}', ['number', 'suffix']) AS part FROM cells"
    found = table.database.sql(
        f"""SELECT {numbers.of_text("cell")} AS whole,
            coalesce(whole, {numbers.of_text("part.number")}) AS value,
            CASE WHEN whole IS NULL AND value IS NOT NULL THEN part.suffix ELSE '' END AS suffix
            FROM ({parts})"""
    ).to_arrow_table()
    own = found["value"].to_numpy()
    own = np.where(np.isnan(own), [STATES.get(word, np.nan) for word in words], own)
    values[odd], is_unread[odd] = own[codes], (np.isnan(own) & ~is_blank)[codes]
    suffixes, positions = np.unique(["", *found["suffix"].to_pylist()], return_inverse=True)
    suffix = np.zeros(len(texts), dtype=np.int32)
    suffix[odd] = positions[1:][codes]
    return Cells(values, suffix, suffixes.tolist()), is_unread
