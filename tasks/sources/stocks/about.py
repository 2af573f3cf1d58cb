"""The wording, settings and defaults of the stocks source."""

from graphtide.tasks.common.wording import Wording
from graphtide.tasks.sources.spec import SourceSpec
from graphtide.tasks.sources.stocks.options import StockOptions
from graphtide.tasks.sources.stocks.records import StockData, StockFile

SPEC = SourceSpec(
    summary="Find which firms move together, from daily closing prices, with or without the opens.",
    wording=Wording(
        noun="stock",
        values="daily returns",
        title="Which stocks move together",
        edge_meaning="An edge joins two stocks whose prices moved together. It is not a forecast.",
        volume="Prices delivered",
    ),
    options=StockOptions,
    window_settings=("input_price", "output_price"),
    node_settings=("tickers",),
    backfill_days=(365, 30),  # A year has about 250 samples.
    file_record=StockFile,
    data_record=StockData,
)
