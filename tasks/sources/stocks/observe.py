"""Daily prices, for the check stage."""

import numpy as np
import pyarrow as pa

from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import PRICES
from graphtide.tasks.findings.observations import Mask, Observations, Tables, encode, spread_out
from graphtide.tasks.sources.stocks.tables import UNUSED_PRICES
from gsp_core.linalg import Array


def observe(assembled: Product) -> Observations:
    """All valid quotes count, also those of the tickers and days that assembling left out."""
    prices = assembled.tables[PRICES.name]
    quotes = pa.concat_tables([prices, assembled.tables.get(UNUSED_PRICES.name, prices[:0])])
    (rows, days), (columns, nodes) = encode(quotes["date"]), encode(quotes["node"])
    shape = len(days), len(nodes)
    opens, closes = (spread_out(quotes[column], (rows, columns), shape) for column in ("open", "close"))
    rows, columns = rows[: len(prices)], columns[: len(prices)]
    used = np.bincount(rows, minlength=len(days)) > 0, np.bincount(columns, minlength=len(nodes)) > 0
    files_of = assembled.facts.get("own_files", {})

    def rebuild(_: Array, kept_samples: Mask, kept_nodes: Mask) -> Tables:
        return {PRICES: prices.filter(kept_samples[rows] & kept_nodes[columns])}

    return Observations("prices", closes, days, list(nodes), rebuild, used, opens=opens, files_of=files_of)
