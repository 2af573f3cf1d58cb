"""The nodes and days of files of prices, even if they make no graph, for `inspect`."""

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.tables.ledger import Extent, Ledger
from graphtide.tasks.sources.stocks.assemble import adjust, clean, gather
from graphtide.tasks.sources.stocks.records import StockFile
from graphtide.tasks.sources.stocks.repeats import drop_equal_rows


def extent(ledger: Ledger[StockFile]) -> Extent:
    quotes = drop_equal_rows(gather(ledger), ledger)
    quotes = quotes[quotes.node.notna()]
    try:
        quotes = clean(quotes, ledger)
    except InputError:
        if len(ledger.paths) == 1:  # Files that contradict each other can still be described.
            raise
    else:
        adjust(quotes, ledger)
    ledger.require(quotes, "Check the columns and the options.")
    return quotes.node, quotes.date
