"""Cut the result for several files, read as one table, into each file's own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from graphtide.tasks.common.product import Product
from graphtide.tasks.sources.stocks.records import StockFile
from graphtide.tasks.sources.stocks.tables import QUOTES


def split(joint: Product[StockFile], counts: Sequence[int]) -> list[Product[StockFile]] | None:
    """`counts` are the rows of each file. None unless each row gave one quote, in the order of the rows."""
    quotes = joint.tables[QUOTES.name].combine_chunks()
    if not joint.record.is_in_order or len(quotes) != sum(counts):
        return None
    starts = np.cumsum([0, *counts[:-1]])
    has_opens = np.logical_or.reduceat(quotes["open"].to_numpy() > 0, starts)
    if has_opens.any() != has_opens.all():
        return None
    days = quotes["date"].to_numpy()
    first, last = (end.reduceat(days, starts).astype(str).tolist() for end in (np.minimum, np.maximum))
    return [
        Product(
            {QUOTES.name: quotes.slice(start, count)},
            replace(joint.record, rows_read=count, first=first[file], last=last[file]),
        )
        for file, (start, count) in enumerate(zip(starts, counts, strict=True))
    ]
