"""Daily prices, for the check stage."""

from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import PRICES
from graphtide.tasks.findings.observations import Mask, Observations, Positions, Tables, encode, spread_out
from graphtide.tasks.sources.stocks.records import StockData
from gsp_core.linalg import Array


def observe(assembled: Product[StockData]) -> Observations:
    prices = assembled.tables[PRICES.name]
    (rows, days), (columns, nodes) = encode(prices["date"]), encode(prices["node"])
    shape = len(days), len(nodes)
    opens, closes = (spread_out(prices[column], (rows, columns), shape) for column in ("open", "close"))
    files_of = assembled.record.own_files

    def rebuild(_: Array, kept_samples: Mask, kept_nodes: Mask, breaks: Positions) -> Tables:
        return {PRICES: prices.filter(kept_samples[rows] & kept_nodes[columns])}

    return Observations("prices", closes, days, list(nodes), rebuild, opens=opens, files_of=files_of)
