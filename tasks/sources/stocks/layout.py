"""Recognise a table of prices: one ticker, a column of tickers, or columns for each ticker."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from graphtide.tasks.io.tables import vocabulary
from graphtide.tasks.io.tables.errors import NotDataError, UnreadableError
from graphtide.tasks.io.tables.table import Column, Table
from graphtide.tasks.io.tables.time_columns import TimeColumns, find_time
from graphtide.tasks.io.tables.vocabulary import column_key
from graphtide.tasks.sources.stocks.tickers import ticker_of

_FIELD = r"adj(?:usted)?[ _.]?(?:open|close)|open|close|adjusted"
_JOINED = (
    re.compile(rf"(?i)(?P<field>{_FIELD})[ _.:|-]+(?P<ticker>\S+)"),
    re.compile(rf"(?i)(?P<ticker>\S+?)[ _.:|-]+(?P<field>{_FIELD})"),
)


@dataclass(frozen=True)
class Prices:
    """The columns of one set of prices. `ticker` is set where the header names it."""

    open: Column
    close: Column
    adjusted: Column | None = None
    ticker: str | None = None


@dataclass(frozen=True)
class Layout:
    time: TimeColumns
    prices: tuple[Prices, ...]
    ticker: Column | None = None


def holds_prices(table: Table) -> bool:
    """Whether the column names indicate prices. Trips can have a `price`, and a zone can be called C."""
    if table.options.input_column or table.options.output_column:
        return True
    opens, closes = table.find_all(vocabulary.OPEN), table.find_all(vocabulary.CLOSE)
    plain = table.find_all(("open", "close", "closelast", *vocabulary.ADJUSTED_CLOSE))
    is_abbreviated = all(len(column.key) == 1 for column in opens)
    if is_abbreviated and not (table.find_all(("t", *vocabulary.TICKER)) and table.find_all(("h",))):
        opens = []
    return bool(plain or (opens and closes) or _by_joined_names(table))


def find_layout(table: Table) -> Layout:
    time = find_time(table)
    prices = _by_header_rows(table, time) or _single(table) or _by_joined_names(table)
    if time and prices:
        is_named = len(prices) > 1 or (prices[0].ticker is not None and not table.options.node_column)
        ticker = None if is_named else _ticker_column(table, time)
        first = prices[0]
        table.record_meanings(
            date=time.date, time=time.clock, ticker=ticker, open=first.open, close=first.close
        )
        table.record_meanings(adjusted=first.adjusted)
        return Layout(time, tuple(prices), ticker)
    if prices:
        raise UnreadableError(f"it has no column of dates. {table.describe()} Name one with --time-column.")
    opens, closes = table.find(vocabulary.OPEN, "input_column"), table.find(vocabulary.CLOSE, "output_column")
    lacks = "closing prices" if opens else "opening prices" if closes else "opening or closing prices"
    option = (
        "--output-column" if opens else "--input-column" if closes else "--input-column and --output-column"
    )
    problem = f"it has no column of {lacks}. {table.describe()} Both open and close are needed; see {option}."
    is_prices = opens or (
        time and (closes or table.find_all(vocabulary.ADJUSTED_CLOSE + vocabulary.OTHER_PRICES))
    )
    raise UnreadableError(problem) if is_prices else NotDataError(problem)


def _ticker_column(table: Table, time: TimeColumns) -> Column | None:
    if table.options.node_column:
        return table.find((), "node_column")
    if named := [column for column in table.find_all(vocabulary.TICKER) if column.sample]:
        return named[0]
    if time.clock or 1.5 * len(set(time.date.sample)) > len(time.date.sample):
        return None
    # Dates repeat, so another column must hold the ticker.
    words = [
        column
        for column in table.columns
        if len(set(column.sample)) > 1
        and all(re.search(r"^[\^A-Za-z][^$]*$", text) for text in column.sample)
    ]
    if len(words) != 1 or time.holds(words[0]):
        return None
    table.notes.append(f"{words[0].name!r} was read as the ticker. --node-column names another column.")
    return words[0]


def _single(table: Table) -> list[Prices]:
    opens, closes = table.find(vocabulary.OPEN, "input_column"), table.find(vocabulary.CLOSE, "output_column")
    adjusted_open, adjusted = table.find(vocabulary.ADJUSTED_OPEN), table.find(vocabulary.ADJUSTED_CLOSE)
    if opens and closes:
        return [Prices(opens, closes, adjusted, _ticker_above(table))]
    return [Prices(adjusted_open, adjusted, None, _ticker_above(table))] if adjusted_open and adjusted else []


def _ticker_above(table: Table) -> str | None:
    """The ticker in a row such as `Symbol,AAPL` next to the header."""
    for row in table.header.neighbours:
        if column_key(row[0]) in vocabulary.TICKER_LABELS and len(names := set(filter(None, row[1:]))) == 1:
            return ticker_of(names.pop())
    return None


def _by_header_rows(table: Table, time: TimeColumns | None) -> list[Prices]:
    """yfinance and pandas write the tickers in a row above or below the row of fields."""
    fields = _fill_merged([column.key for column in table.columns])
    repeats = Counter(field for field in fields if field in vocabulary.OPEN)
    if max(repeats.values(), default=0) < 2:
        return []
    for row in table.header.neighbours:
        if len(set(filter(None, row[1:]))) < 2:
            continue
        named = zip(_fill_merged(row), fields, table.columns, strict=True)
        prices = _pair([triple for triple in named if not (time and time.holds(triple[2]))], table)
        if len(prices) > 1:
            return prices
    return []


def _fill_merged(row: Sequence[str]) -> list[str]:
    """A spreadsheet holds a merged cell's text in its first column alone."""
    filled = [row[0]]
    for cell in row[1:]:
        filled.append(cell or filled[-1])
    return filled


def _by_joined_names(table: Table) -> list[Prices]:
    """Names such as AAPL.Open or Close_MSFT."""
    for pattern in _JOINED:
        matches = [(pattern.fullmatch(column.name), column) for column in table.columns]
        named = [(match["ticker"], column_key(match["field"]), column) for match, column in matches if match]
        if prices := _pair(named, table):
            return prices
    return []


def _pair(named: list[tuple[str, str, Column]], table: Table) -> list[Prices]:
    """Gather each ticker's columns from triples of ticker, field and column."""
    fields: dict[str, dict[str, Column]] = {}
    for name, field, column in named:
        if ticker := ticker_of(name):
            first = fields.setdefault(ticker, {}).setdefault(field, column)
            if field in vocabulary.OPEN + vocabulary.CLOSE and first.sample != column.sample:
                raise UnreadableError(f"it has two different columns of {ticker}'s {field}. Remove one.")
    options = table.options
    wanted = (
        (column_key(options.input_column),) if options.input_column else vocabulary.OPEN,
        (column_key(options.output_column),) if options.output_column else vocabulary.CLOSE,
        vocabulary.ADJUSTED_CLOSE,
    )
    prices, halves = [], []
    for ticker, columns in sorted(fields.items()):
        opens, closes, adjusted = (
            next((columns[n] for n in names if n in columns), None) for names in wanted
        )
        if opens and closes:
            prices.append(Prices(opens, closes, adjusted, ticker))
        elif opens or closes:
            halves.append(ticker)
    if prices and halves:
        table.notes.append(f"left out {', '.join(halves)}, for lack of an open or a close column.")
    return prices
