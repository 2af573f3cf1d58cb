"""What ingest hands to assemble."""

import pyarrow as pa

from graphtide.tasks.common.product import TableSpec

# A ticker's prices on a day as the file gives them, null where unreadable, and the raw `rows` behind them.
# `node` is empty where the file does not name its ticker. `security` is an id such as a PERMNO or an ISIN.
# `repeats` counts those of its rows that equal the first.
# `has_opens` is false where the whole table has closing prices alone.
# A row of a wide table covers many tickers, so it is counted on a quote of its own whose `node` is null.
QUOTES = TableSpec(
    "quotes",
    pa.schema(
        {
            "date": pa.date32(),
            "node": pa.string(),
            "open": pa.float64(),
            "close": pa.float64(),
            "adjusted": pa.float64(),
            "rows": pa.int64(),
            "repeats": pa.int64(),
            "security": pa.string(),
            "has_opens": pa.bool_(),
        }
    ),
)
