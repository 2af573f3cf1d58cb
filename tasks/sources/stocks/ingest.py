"""Read one file of prices as daily quotes. Bars within a day are combined in DuckDB."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from graphtide.tasks.common.product import Product
from graphtide.tasks.common.words import listed
from graphtide.tasks.io.tables import vocabulary
from graphtide.tasks.io.tables.errors import EmptyError, UnreadableError
from graphtide.tasks.io.tables.labels import MISSING, identifier, respell
from graphtide.tasks.io.tables.numbers import Numbers
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.io.tables.reading import Reading, read_file, require_rows
from graphtide.tasks.io.tables.table import Column, Table
from graphtide.tasks.io.tables.time_columns import TimeColumns
from graphtide.tasks.io.tables.times import Times, drop_untimed, plausible, read_times
from graphtide.tasks.io.tables.wide import stack
from graphtide.tasks.sources.stocks.layout import Layout, find_layout
from graphtide.tasks.sources.stocks.records import StockFile
from graphtide.tasks.sources.stocks.repeats import ROUNDING
from graphtide.tasks.sources.stocks.tables import QUOTES
from graphtide.tasks.sources.stocks.tickers import ticker_in_names, written_ticker

_SUNDAY, _FRIDAY = 6, 4
_ORDER = "node, security, time, open, close, adjusted"


@dataclass(frozen=True)
class Part:
    quotes: pd.DataFrame
    layout: Layout


def ingest(path: Path, shown: str, options: ReadOptions) -> Product[StockFile]:
    """Return QUOTES. With the dropped rows, they account for every row of the file."""
    return product_of(read_file(path, shown, options, read_table))


def product_of(reading: Reading[Part]) -> Product[StockFile]:
    frames = [part.quotes for part in reading.parts] or [QUOTES.schema.empty_table().to_pandas()]
    quotes = pd.concat(frames) if frames[1:] else frames[0]
    empty = [
        ticker_in_names(member.names, is_sheet=member.is_sheet)
        for member, why in reading.skipped
        if isinstance(why, EmptyError)
    ]
    layouts = [part.layout for part in reading.parts]
    ids = [layout.security[0].key for layout in layouts if layout.security]
    record = StockFile(
        **vars(reading.record(quotes["rows"].sum(), quotes.date)),
        empty_tickers=sorted(filter(None, empty)),
        is_in_order=len(frames) == 1 and "line" in quotes and quotes["line"].is_monotonic_increasing,
        is_guessed=all(layout.is_guessed for layout in layouts),
        has_permanent_ids=any(name not in vocabulary.CHANGING_ID for name in ids),
    )
    return Product.of({QUOTES: quotes}, record)


def read_table(table: Table) -> Part:
    require_rows(table)
    layout = find_layout(table)
    quotes = _daily(table, layout, times := _times(table, layout, layout.time))
    untimed, is_wide = quotes.date.isna().to_numpy(), len(layout.prices) > 1
    if is_wide:
        # Each row is counted on the ticker that has the most dates, as blocks side by side may differ.
        is_line = (quotes.node == np.bincount(quotes.node[~untimed], minlength=1).argmax()).to_numpy()
    if untimed.any():
        rows = quotes["rows"].to_numpy() * (is_line if is_wide else 1)
        drop_untimed(table, times, int(rows[untimed].sum()), int(rows.sum()))
    if is_wide:
        lines = quotes[is_line & ~untimed].assign(node=None, open=np.nan, close=np.nan, adjusted=np.nan)
    quotes = quotes[~untimed] if untimed.any() else quotes
    has_opens = bool((quotes.open.to_numpy() > 0).any())
    if layout.ticker:
        quotes = _by_ticker_column(table, layout.ticker, quotes)
    elif is_wide:
        tickers = respell(quotes.node, lambda position: layout.prices[int(position)].ticker)
        quotes = pd.concat([lines, quotes.assign(node=tickers, rows=0, repeats=0)])
    else:
        quotes["node"] = layout.prices[0].ticker or _ticker_in_name(table) or ""
    quotes["has_opens"] = has_opens
    return Part(quotes, layout)


def _times(table: Table, layout: Layout, columns: TimeColumns) -> Times:
    is_nasdaq = layout.prices[0].close.key == "closelast"  # Nasdaq's own export writes the month first.
    return read_times(table, columns, "month-first" if is_nasdaq else None)


def _ticker_in_name(table: Table) -> str | None:
    return ticker_in_names(table.member.names, is_sheet=table.member.is_sheet)


def _bars(table: Table, layout: Layout, time: str, *, is_plain: bool = False) -> str:
    """SQL for a row for each ticker and time. A wide table's `node` is the position in `layout.prices`.

    If `is_plain`, only plain numbers are read, and `unread` marks the rows in which a filled cell gave null.
    """
    fields = {
        name: [getattr(prices, name) for prices in layout.prices] for name in ("open", "close", "adjusted")
    }
    numbers = Numbers(table, [column for columns in fields.values() for column in columns if column])
    if len(layout.prices) > 1:
        own = [
            _times(table, layout, TimeColumns(one.date)).written if one.date else time
            for one in layout.prices
        ]
        stacked = stack(table, own, fields, numbers)
        return f"SELECT time, node, NULL::VARCHAR AS security, open, close, adjusted FROM {stacked}"
    number = numbers.of_plain if is_plain else numbers.of
    read = {name: number(column) if column else "NULL::DOUBLE" for name, (column,) in fields.items()}
    if layout.prices[0].close.key == "prc":  # CRSP marks the midpoint of bid and ask with a minus.
        read["close"] = f"abs({read['close']})"
    if layout.divisor:
        read["adjusted"] = f"{read['close']} / nullif({numbers.of(layout.divisor)}, 0)"
    node = layout.ticker.text if layout.ticker else "0"
    security = " || '-' || ".join(column.text for column in layout.security) or "NULL::VARCHAR"
    prices = ", ".join(f"{sql} AS {name}" for name, sql in read.items())
    if is_plain:
        cells = {"stamp": layout.time.date} | {name: column for name, (column,) in fields.items() if column}
        unread = (
            f"(NOT coalesce(isfinite({name}), false) AND {cell.text} NOT IN ('', 'null'))"
            for name, cell in cells.items()
        )
        prices += f", coalesce({' OR '.join(unread)}, false) AS unread"
    values = f"SELECT {time} AS stamp, {node} AS node, {security} AS security, {prices} FROM {table.rows}"
    return f"SELECT {plausible('stamp')} AS time, * EXCLUDE (stamp) FROM ({values})"


def _daily(table: Table, layout: Layout, times: Times) -> pd.DataFrame:
    """A row for each ticker, day and pair of prices."""
    timezone = table.options.local_timezone or times.timezone
    time = times.local(timezone, table.options.data_timezone)
    if timezone and table.values(f"SELECT bool_and(hour({times.written}) = 0) FROM {table.rows}")[0]:
        time = times.written  # Midnight stands for the day itself, in whatever zone.
    quotes = _plain_days(table, layout, times) if time == times.written else None
    if quotes is None:
        # Numbering the lines would keep a large file to one thread.
        line = "row_number() OVER ()" if table.member.is_small else "NULL::BIGINT"
        bars = f"""SELECT * EXCLUDE (line), count(*) AS rows, min(line) AS line
            FROM (SELECT *, {line} AS line FROM ({_bars(table, layout, time)})) GROUP BY ALL"""
        table.database.execute(f"CREATE OR REPLACE TEMP TABLE bars AS {bars}")
        if _has_several_a_day(table):
            return _combine_bars(table, times.is_utc and not timezone)
        quotes = table.query(f"FROM bars ORDER BY line, {_ORDER}")
    quotes["repeats"] = quotes["rows"].to_numpy() - 1
    quotes["date"] = quotes.time.to_numpy().astype("datetime64[D]").astype("datetime64[us]")
    if times.is_utc and not timezone:
        _shift_to_trading_days(table, quotes)
    return quotes


def _plain_days(table: Table, layout: Layout, times: Times) -> pd.DataFrame | None:
    """Read a small table of plain dates and numbers in one simple query. Return None if it is anything else.

    Planning the query that reads every spelling takes several times longer than running it on such a table.
    """
    date = layout.time.date
    is_daily = not (layout.time.clock or date.has_clock or times.offset)
    if not (times.plain and is_daily and table.member.is_small and len(layout.prices) == 1):
        return None
    bars = _bars(table, layout, times.plain, is_plain=True)
    quotes = table.query(f"SELECT *, 1::BIGINT AS rows, row_number() OVER () AS line FROM ({bars})")
    stamps = quotes.time.to_numpy()
    has_clock = (stamps > stamps.astype("datetime64[D]")).any()
    return None if has_clock or quotes.unread.to_numpy().any() else quotes


def _has_several_a_day(table: Table) -> bool:
    if not table.values("SELECT bool_or(time <> time::DATE) FROM bars")[0]:
        return False
    days = "SELECT count(DISTINCT time) AS bars FROM bars WHERE time IS NOT NULL GROUP BY node, time::DATE"
    return bool(table.values(f"SELECT avg((bars > 1)::INTEGER) > 0.5 FROM ({days})")[0])


def _shift_to_trading_days(table: Table, quotes: pd.DataFrame) -> None:
    """East of Greenwich, a trading day starts on the day before in UTC, so the week starts on Sunday."""
    weekdays = quotes.time.dt.day_of_week[quotes.time.dt.hour >= 10]
    if (weekdays == _SUNDAY).sum() > 4 * (weekdays == _FRIDAY).sum():
        quotes["date"] = quotes.time.dt.ceil("D")
        table.notes.append("its UTC times fall on the day before each trading day, and were moved forward.")


def _combine_bars(table: Table, is_utc: bool) -> pd.DataFrame:
    differs = " OR ".join(f"max({price}) > min({price}) * {1 + ROUNDING}" for price in ("open", "close"))
    clashes = table.values(f"""SELECT DISTINCT time FROM bars WHERE time IS NOT NULL
        GROUP BY node, security, time HAVING {differs} ORDER BY time""")
    if clashes:
        raise UnreadableError(
            f"one ticker has two different bars at {listed(clashes)}. Remove one of each, or name the column "
            "of tickers with --node-column."
        )
    table.notes.append("it has several bars a day; each day's first open and last close were taken.")
    if is_utc and table.values("SELECT bool_or(hour(time) = 23) AND bool_or(hour(time) = 0) FROM bars")[0]:
        table.notes.append("its bars run past midnight UTC. Name the exchange's zone with --local-timezone.")
    return table.query("""
        SELECT date_trunc('day', time)::TIMESTAMP AS date, node, security,
            arg_min(open, (time, open)) FILTER (open IS NOT NULL) AS open,
            arg_max(close, (time, close)) FILTER (close IS NOT NULL) AS close,
            arg_max(adjusted, (time, adjusted)) FILTER (adjusted IS NOT NULL) AS adjusted,
            sum(rows)::BIGINT AS rows, 0 AS repeats
        FROM bars GROUP BY ALL ORDER BY node, security, date""")


def _by_ticker_column(table: Table, column: Column, quotes: pd.DataFrame) -> pd.DataFrame:
    quotes = quotes.assign(node=respell(quotes.node, written_ticker))
    if quotes.security.notna().any():
        ids = respell(
            quotes.security, lambda text: None if text.strip().lower() in MISSING else identifier(text)
        )
        quotes = quotes.assign(security=ids, node=quotes.node.astype(object).fillna(ids.astype(object)))
    table.drop("no ticker", quotes["rows"][quotes.node.isna()].sum())
    quotes = quotes[quotes.node.notna()]
    in_name = _ticker_in_name(table)
    is_description = column.key in ("name", "company", "security", "isin")
    if is_description and quotes.node.nunique() == 1 and in_name and in_name in table.member.names[-1]:
        return quotes.assign(
            node=in_name
        )  # Prefer the ticker in AAPL.csv to a column that only repeats Apple Inc.
    if quotes.security.isna().all() and (symbols := _symbols_of_one_firm(quotes, in_name)):
        table.notes.append(
            f"the symbols {listed(symbols)} follow one another, and were read as one: {symbols[-1]}."
        )
        return quotes.assign(node=symbols[-1])
    return quotes


def _symbols_of_one_firm(quotes: pd.DataFrame, in_name: str | None) -> list[str]:
    """The symbols in order of time, if each starts where the one before ends."""
    if not 1 < len({ticker.upper() for ticker in quotes.node.unique()}) <= 5:
        return []
    by_symbol = quotes.sort_values("date").groupby("node", observed=True)
    first, last = by_symbol.first().sort_values("date"), by_symbol.last().sort_values("date")
    if not first.index.equals(last.index):
        return []
    pauses = (first.date.to_numpy()[1:] - last.date.to_numpy()[:-1]) / np.timedelta64(1, "D")
    steps = (first.close.shift(-1) / last.close).to_numpy()[:-1]
    is_seamless = ((pauses <= 7) & (steps > 0.8) & (steps < 1.25)).all()
    return (
        list(first.index)
        if (pauses > 0).all() and (in_name in first.index.str.upper() or is_seamless)
        else []
    )
