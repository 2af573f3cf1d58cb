"""Recognise a wide table of prices, in which each ticker has columns of its own."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from graphtide.tasks.common.words import listed
from graphtide.tasks.io.tables import vocabulary, words
from graphtide.tasks.io.tables.errors import UnreadableError
from graphtide.tasks.io.tables.names import parse_name, role_of
from graphtide.tasks.io.tables.numbers import is_numeric, rough_values
from graphtide.tasks.io.tables.table import Column, Table
from graphtide.tasks.io.tables.time_columns import TimeColumns
from graphtide.tasks.io.tables.vocabulary import column_key
from graphtide.tasks.sources.stocks.tickers import ticker_in_names, written_ticker

_FIELD = r"adj(?:usted)?[ _.]?(?:open|close)|open|close|adjusted"
_JOINED = (
    re.compile(rf"(?i)(?P<field>{_FIELD})[ _.:|-]+(?P<ticker>\S+)"),
    re.compile(rf"(?i)(?P<ticker>\S+?)[ _.:|-]+(?P<field>{_FIELD})"),
)
_PRICE_FIELDS = (*vocabulary.OPEN, *vocabulary.CLOSE, *vocabulary.ADJUSTED_CLOSE)
# A share's usual move from row to row is a percent or two, and a volume's or a count's over twenty.
_USUAL_MOVE = 0.1


@dataclass(frozen=True)
class Prices:
    """The columns of one set of prices. `ticker` and `date` are set where the header gives it its own."""

    open: Column | None
    close: Column
    adjusted: Column | None = None
    ticker: str | None = None
    date: Column | None = None


def by_header_rows(table: Table, time: TimeColumns | None) -> list[Prices]:
    """yfinance, pandas and Bloomberg write the tickers in a row above or below the row of fields."""
    fields = _fill_merged([column.key for column in table.columns])
    fields = [
        field if field in _PRICE_FIELDS else _field_of(table.columns[at], field)
        for at, field in enumerate(fields)
    ]
    if max(Counter(field for field in fields if field in _PRICE_FIELDS).values(), default=0) < 2:
        return []
    for row in (*table.header.neighbours, *table.header.titles):
        named = zip(_fill_merged(row), fields, table.columns, strict=False)
        triples = [
            (name, field, column)
            for name, field, column in named
            if not (time and time.holds(column)) and (column.name or column.sample) and not column.is_dated
        ]
        names = {name for name, field, _ in triples if field in _PRICE_FIELDS}
        is_fields_again = all(role_of(name) is not None for name in names) and not names & {"OPEN", "LOW"}
        if len(names) > 1 and not is_fields_again and len(prices := _pair(triples, table)) > 1:
            return _with_own_dates(prices, table)
    return []


def by_joined_names(table: Table) -> list[Prices]:
    """Names such as AAPL.Open or Close_MSFT."""
    for pattern in _JOINED:
        matches = [(pattern.fullmatch(column.name), column) for column in table.columns]
        named = [
            (match["ticker"], column_key(match["field"]), column)
            for match, column in matches
            if match and (match["ticker"].isupper() or not _qualifies(match["ticker"]))
        ]
        if all(_qualifies(ticker) for ticker, _, _ in named) or not (prices := _pair(named, table)):
            continue
        # In AAPL.csv, the `stock` of `stock_close` is no ticker.
        is_word = len(prices) == 1 and not named[0][0].isupper() and ticker_in_names(table.member.names)
        return [replace(prices[0], ticker=None)] if is_word else prices
    return []


def by_closes_alone(table: Table, time: TimeColumns) -> list[Prices]:
    """A column for each ticker, headed by nothing but the ticker. The values must move as prices do."""
    own = [
        column
        for column in table.columns
        if not (time.holds(column) or column.is_partition or vocabulary.ROW_NUMBER.fullmatch(column.key))
    ]
    # LOW, OPEN and COST are tickers as well as words, so most of the names decide.
    fields = [column for column in own if _is_field(column)]
    dates = time.date.sample
    if len(own) < 2 or 2 * len(fields) >= len(own) or (not time.clock and 1.5 * len(set(dates)) < len(dates)):
        return []
    closes = list(filter(is_numeric, own))
    remarks = [column for column in own if column not in closes]
    if remarks and (len(closes) < 3 * len(remarks) or any(column in fields for column in remarks)):
        return []
    judged = [column for column in closes if column.sample][:50]
    if 2 * sum(map(moves_like_a_price, judged)) <= len(judged):
        return []
    if remarks:
        table.note(f"ignored the columns that hold no prices: {listed(column.name for column in remarks)}.")
    return _pair([(column.name, "close", column) for column in closes], table, use_options=False)


def moves_like_a_price(column: Column) -> bool:
    """Whether the values are positive and change little from row to row. Zero may stand for no price."""
    values = np.array([value for value in rough_values(column) if value])
    if not len(values) or values.min() < 0:
        return False
    return len(values) == 1 or bool(np.median(np.abs(np.diff(np.log(values)))) < _USUAL_MOVE)


def _is_field(column: Column) -> bool:
    is_word = role_of(column.name) is not None or column.words.has(words.OPEN, words.CLOSE, words.PRICE)
    return is_word or column.key in ("dividend", "dividends", "amount", "splits", "stocksplits")


def _field_of(column: Column, otherwise: str) -> str:
    return column.words.core if column.words.core in _PRICE_FIELDS else otherwise


def _qualifies(text: str) -> bool:
    """Whether the word beside `close` says which close it is, or makes it another thing, as `time` does."""
    name = parse_name(text)
    return name.has(words.TIME, words.OTHER_TIME, words.ADJUSTED) or text.lower() in (
        "pre",
        "interest",
        "int",
    )


def _fill_merged(row: Sequence[str]) -> list[str]:
    """A spreadsheet holds a merged cell's text in its first column alone."""
    filled = [row[0]]
    for cell in row[1:]:
        filled.append(cell or filled[-1])
    return filled


def _with_own_dates(prices: list[Prices], table: Table) -> list[Prices]:
    """Blocks that stand side by side may each start with dates, and need not have the same days."""
    dates = [column for column in table.columns if column.is_dated]
    if len(dates) < 2:
        return prices

    def date_before(column: Column) -> Column:
        return next((date for date in reversed(dates) if date.position < column.position), dates[0])

    return [replace(one, date=date_before(one.close)) for one in prices]


def _pair(named: list[tuple[str, str, Column]], table: Table, use_options: bool = True) -> list[Prices]:
    """Gather each ticker's columns from triples of ticker, field and column."""
    fields: dict[str, dict[str, Column]] = {}
    for name, field, column in named:
        if ticker := written_ticker(name):
            first = fields.setdefault(ticker, {}).setdefault(field, column)
            if field in vocabulary.OPEN + vocabulary.CLOSE and first.sample != column.sample:
                raise UnreadableError(f"it has two different columns of {ticker}'s {field}. Remove one.")
    opens, closes = (
        [column_key(name) for name in table.options.column_names(option) if use_options] or names
        for option, names in (("input_column", vocabulary.OPEN), ("output_column", vocabulary.CLOSE))
    )
    prices, unclosed = [], []
    for ticker, columns in sorted(fields.items()):
        open_, close, adjusted = (
            next((columns[name] for name in names if name in columns), None)
            for names in (opens, closes, vocabulary.ADJUSTED_CLOSE)
        )
        if close := close or (None if open_ else adjusted):
            prices.append(Prices(open_, close, adjusted, ticker))
        elif open_:
            unclosed.append(ticker)
    if any(one.open for one in prices):
        unclosed += [str(one.ticker) for one in prices if not one.open]
        prices = [one for one in prices if one.open]
    if prices and unclosed:
        table.note(f"left out {', '.join(sorted(unclosed))}, for lack of an open or a close column.")
    return prices
