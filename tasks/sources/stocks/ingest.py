"""Read one file of prices as daily quotes. Bars within a day are combined in DuckDB."""

from pathlib import Path

import numpy as np
import pandas as pd

from graphtide.tasks.common.product import Product
from graphtide.tasks.common.words import listed
from graphtide.tasks.io.tables.errors import EmptyError, UnreadableError
from graphtide.tasks.io.tables.labels import respell
from graphtide.tasks.io.tables.ledger import REPEATED
from graphtide.tasks.io.tables.numbers import Numbers
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.io.tables.reading import Reading, read_file, require_rows
from graphtide.tasks.io.tables.table import Column, Table
from graphtide.tasks.io.tables.times import Times, drop_untimed, plausible, read_times
from graphtide.tasks.io.tables.wide import stack
from graphtide.tasks.sources.stocks.layout import Layout, find_layout
from graphtide.tasks.sources.stocks.tables import QUOTES
from graphtide.tasks.sources.stocks.tickers import ticker_in_names, ticker_of

_SUNDAY, _FRIDAY = 6, 4


def ingest(path: Path, shown: str, options: ReadOptions) -> Product:
    """Return QUOTES. With the dropped rows, they account for every row of the file."""
    return product_of(read_file(path, shown, options, read_table))


def product_of(reading: Reading[pd.DataFrame]) -> Product:
    quotes = pd.concat(reading.parts or [QUOTES.schema.empty_table().to_pandas()])
    empty = [
        ticker_in_names(member.names, is_sheet=member.is_sheet)
        for member, why in reading.skipped
        if isinstance(why, EmptyError)
    ]
    return reading.product(
        {QUOTES: quotes}, quotes["rows"].sum(), quotes.date, empty=sorted(filter(None, empty))
    )


def read_table(table: Table) -> pd.DataFrame:
    require_rows(table)
    layout = find_layout(table)
    # Nasdaq's own export writes the month first.
    is_nasdaq = layout.prices[0].close.key == "closelast"
    times = read_times(table, layout.time, "month-first" if is_nasdaq else None)
    quotes = _daily(table, layout, times)
    untimed = quotes.date.isna()
    counted_once = quotes.node == 0 if len(layout.prices) > 1 else slice(None)
    rows = quotes["rows"].loc[counted_once]
    drop_untimed(table, times, int(rows[untimed].sum()), int(rows.sum()))
    quotes = quotes[~untimed]
    if layout.ticker:
        quotes = _by_ticker_column(table, layout.ticker, quotes)
    elif len(layout.prices) > 1:
        lines = quotes[quotes.node == 0].assign(node=None, open=np.nan, close=np.nan, adjusted=np.nan)
        tickers = respell(quotes.node, lambda position: layout.prices[int(position)].ticker)
        quotes = pd.concat([lines, quotes.assign(node=tickers, rows=0)])
    else:
        quotes = quotes.assign(node=layout.prices[0].ticker or _ticker_in_name(table) or "")
    return quotes.sort_values(["node", "date", "open", "close", "adjusted"])


def _ticker_in_name(table: Table) -> str | None:
    return ticker_in_names(table.member.names, is_sheet=table.member.is_sheet)


def _bars(table: Table, layout: Layout, time: str) -> str:
    """SQL for a row for each ticker and time. A wide table's `node` is the position in `layout.prices`."""
    fields = {
        name: [getattr(prices, name) for prices in layout.prices] for name in ("open", "close", "adjusted")
    }
    numbers = Numbers(table, [column for columns in fields.values() for column in columns if column])
    if len(layout.prices) > 1:
        return f"SELECT time, node, open, close, adjusted FROM {stack(table, time, fields, numbers)}"
    read = (
        f"{numbers.of(column) if column else 'NULL::DOUBLE'} AS {name}" for name, (column,) in fields.items()
    )
    node = layout.ticker.text if layout.ticker else "0"
    values = f"SELECT {time} AS stamp, {node} AS node, {', '.join(read)} FROM {table.rows}"
    return f"SELECT {plausible('stamp')} AS time, * EXCLUDE (stamp) FROM ({values})"


def _daily(table: Table, layout: Layout, times: Times) -> pd.DataFrame:
    timezone = table.options.local_timezone or times.timezone
    time = times.local(timezone, table.options.data_timezone)
    if timezone and table.values(f"SELECT bool_and(hour({times.written}) = 0) FROM {table.rows}")[0]:
        time = times.written  # Midnight stands for the day itself, in whatever zone.
    table.database.execute(f"""CREATE OR REPLACE TEMP TABLE bars AS
        SELECT *, count(*) AS rows FROM ({_bars(table, layout, time)}) GROUP BY ALL""")
    days = "SELECT count(DISTINCT time) AS bars FROM bars WHERE time IS NOT NULL GROUP BY node, time::DATE"
    has_clock = table.values("SELECT bool_or(time <> time::DATE) FROM bars")[0]
    if has_clock and table.values(f"SELECT avg((bars > 1)::INTEGER) > 0.5 FROM ({days})")[0]:
        return _combine_bars(table, times.is_utc and not timezone)
    quotes = table.query("SELECT * FROM bars")
    is_timed = quotes.time.notna()
    is_line = quotes.node == 0 if len(layout.prices) > 1 else True
    table.drop(REPEATED, (quotes["rows"] - 1)[is_timed & is_line].sum())
    quotes.loc[is_timed, "rows"] = 1
    quotes["date"] = quotes.time.dt.normalize()
    weekdays = quotes.time.dt.day_of_week[quotes.time.dt.hour >= 10]
    if times.is_utc and not timezone and (weekdays == _SUNDAY).sum() > 4 * (weekdays == _FRIDAY).sum():
        quotes["date"] = quotes.time.dt.ceil("D")
        table.notes.append("its UTC times fall on the eve of each trading day, and were moved to that day.")
    return quotes.drop(columns="time")


def _combine_bars(table: Table, is_utc: bool) -> pd.DataFrame:
    clashes = table.values("""SELECT time FROM bars WHERE time IS NOT NULL AND open + close IS NOT NULL
        GROUP BY node, time HAVING count(DISTINCT (open, close)) > 1 ORDER BY time LIMIT 1""")
    if clashes:
        raise UnreadableError(
            f"one ticker has two different bars at {clashes[0]}. Remove one, or name the column of tickers "
            "with --node-column."
        )
    table.notes.append("it has several bars a day; each day's first open and last close were taken.")
    if is_utc and table.values("SELECT bool_or(hour(time) = 23) AND bool_or(hour(time) = 0) FROM bars")[0]:
        table.notes.append("its bars run past midnight UTC. Name the exchange's zone with --local-timezone.")
    return table.query("""
        SELECT date_trunc('day', time)::TIMESTAMP AS date, node, arg_min(open, time) AS open,
            arg_max(close, time) AS close, arg_max(adjusted, time) AS adjusted, sum(rows)::BIGINT AS rows
        FROM bars GROUP BY ALL""")


def _by_ticker_column(table: Table, column: Column, quotes: pd.DataFrame) -> pd.DataFrame:
    quotes = quotes.assign(node=respell(quotes.node, ticker_of))
    table.drop("no ticker", quotes["rows"][quotes.node.isna()].sum())
    quotes = quotes[quotes.node.notna()]
    in_name = _ticker_in_name(table)
    is_description = column.key in ("name", "company", "security", "isin")
    if is_description and quotes.node.nunique() == 1 and in_name and in_name in table.member.names[-1]:
        return quotes.assign(
            node=in_name
        )  # Prefer the ticker in AAPL.csv to a column that only repeats Apple Inc.
    if symbols := _symbols_of_one_firm(quotes, in_name):
        table.notes.append(
            f"the symbols {listed(symbols)} follow one another, and were read as one: {symbols[-1]}."
        )
        return quotes.assign(node=symbols[-1])
    return quotes


def _symbols_of_one_firm(quotes: pd.DataFrame, in_name: str | None) -> list[str]:
    """The symbols in order of time, if each starts where the one before ends."""
    if not 1 < quotes.node.nunique() <= 5:
        return []
    by_symbol = quotes.sort_values("date").groupby("node", observed=True)
    first, last = by_symbol.first().sort_values("date"), by_symbol.last().sort_values("date")
    if not first.index.equals(last.index):
        return []
    pauses = (first.date.to_numpy()[1:] - last.date.to_numpy()[:-1]) / np.timedelta64(1, "D")
    steps = (first.close.shift(-1) / last.close).to_numpy()[:-1]
    is_seamless = ((pauses <= 7) & (steps > 0.8) & (steps < 1.25)).all()
    return list(first.index) if (pauses > 0).all() and (in_name in first.index or is_seamless) else []
