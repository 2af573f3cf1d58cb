"""Recognise a table of prices: one ticker, a column of tickers, or columns for each ticker."""

import re
from dataclasses import dataclass, replace

import pandas as pd

from graphtide.tasks.io.tables import vocabulary, words
from graphtide.tasks.io.tables.errors import NotDataError, UnreadableError
from graphtide.tasks.io.tables.numbers import is_numeric, rough_values
from graphtide.tasks.io.tables.table import Column, Table
from graphtide.tasks.io.tables.time_columns import TimeColumns, find_time
from graphtide.tasks.io.tables.vocabulary import column_key
from graphtide.tasks.sources.stocks.columns_of_tickers import (
    Prices,
    by_closes_alone,
    by_header_rows,
    by_joined_names,
    moves_like_a_price,
)
from graphtide.tasks.sources.stocks.tickers import ticker_in_names, ticker_of

# Names that mean a close only beside an open, a ticker or a volume, or alone with a date.
_LOOSE_CLOSES = vocabulary.CLOSE[vocabulary.CLOSE.index("last") :]
_SYMBOL = re.compile(r"[\^A-Za-z][^$]*|\d+\.[A-Za-z]+")
# With more columns than this, O, H, L and C are four tickers among many.
_WIDEST_BAR = 14


@dataclass(frozen=True)
class Layout:
    """`security` holds an id that outlasts the ticker. `divisor` adjusts the close for splits."""

    time: TimeColumns
    prices: tuple[Prices, ...]
    ticker: Column | None = None
    security: tuple[Column, ...] = ()
    divisor: Column | None = None
    is_guessed: bool = False
    """Whether only the values, and no name, say that these are prices."""


def holds_prices(table: Table) -> bool:
    """Whether the table is more likely to hold prices than any other kind of data."""
    try:
        layout = find_layout(table)
    except NotDataError:
        return False
    except UnreadableError:
        return bool(
            table.options.input_column or table.find_all(("open", "close", *vocabulary.ADJUSTED_CLOSE))
        )
    if not layout.is_guessed:
        return True
    # Sensors and daily counts move slowly too. Prices come once a day, have cents, and are named by symbols.
    closes = [one.close for one in layout.prices[:50]]
    has_cents = any(re.search(r"[.,]\d*[1-9]", text) for column in closes for text in column.sample[:20])
    is_daily = not layout.time.clock and len({text[:10] for text in layout.time.date.sample}) == len(
        layout.time.date.sample
    )
    are_symbols = sum(bool(re.fullmatch(r"\^?[A-Z]{1,6}|[A-Z\d]+[-.= ][A-Z][\w ]*", c.name)) for c in closes)
    return has_cents and is_daily and (2 * are_symbols > len(closes) or _skips_weekends(layout.time.date))


def find_layout(table: Table) -> Layout:
    time = find_time(table)
    prices = by_header_rows(table, time) or _single(table) or by_joined_names(table) or _by_words(table)
    is_guessed = not prices
    if time and not prices and not table.options.output_column:
        prices = by_closes_alone(table, time) or _named_after_file(table)
    if time and prices:
        return _with_tickers(table, Layout(time, tuple(prices), is_guessed=is_guessed))
    if prices and prices[0].open:
        raise UnreadableError(f"it has no column of dates. {table.describe()} Name one with --time-column.")
    if prices:
        raise NotDataError(f"it has no column of dates. {table.describe()} Name one with --time-column.")
    problem = (
        f"it has no column of closing prices. {table.describe()} Name it with --output-column, and any "
        "opening prices with --input-column."
    )
    opens = [column for column in table.find_all(vocabulary.OPEN) if len(column.key) > 1]
    has_range = all(table.find_all([name]) for name in ("high", "low"))
    raise UnreadableError(problem) if opens or (time and has_range) else NotDataError(problem)


def _with_tickers(table: Table, layout: Layout) -> Layout:
    first = layout.prices[0]
    table.record_meanings(date=layout.time.date, time=layout.time.clock)
    if len(layout.prices) == 1:
        ticker = _ticker_column(table, layout.time, is_needed=first.ticker is None)
        divisor = None if first.adjusted else table.find(vocabulary.ADJUSTMENT_DIVISOR)
        layout = replace(layout, ticker=ticker, security=_security(table, ticker), divisor=divisor)
        table.record_meanings(ticker=ticker, id=next(iter(layout.security), None))
    if layout.is_guessed and len(layout.prices) > 1:
        table.meanings["close"] = "one column for each ticker"
    else:
        table.record_meanings(open=first.open, close=first.close, adjusted=first.adjusted or layout.divisor)
    return layout


def _ticker_column(table: Table, time: TimeColumns, is_needed: bool) -> Column | None:
    """Unless it `is_needed`, the header names the ticker, and only a column that varies overrules it."""
    if given := table.given("node_column"):
        return given[0]
    by_word = [column for column in table.columns if column.words.has(words.TICKER)]
    named = [*table.find_all(vocabulary.TICKER_LABELS), *table.find_all(vocabulary.TICKER), *by_word]
    named += table.find_all(vocabulary.PERMANENT_ID + vocabulary.CHANGING_ID)
    # A ticker in a name of several words outranks a company's name or an id.
    described = ("name", "company", "security", "permno", "isin")
    named.sort(key=lambda column: column.key in described and bool(by_word))
    if named := [column for column in named if column.sample]:
        return named[0] if is_needed or len(set(named[0].sample)) > 1 or named[0] in by_word else None
    folders = [c for c in table.columns if c.is_partition and c.sample and not c.words.has(words.TIME)]
    is_in_folder = folders and is_needed and not ticker_in_names(table.member.names[-1:])
    candidates = _columns_of_symbols(table, time) or (folders[-1:] if is_in_folder else [])
    if not candidates:
        return None
    table.note_choice(candidates[0], "the ticker", "node_column")
    return candidates[0]


def _columns_of_symbols(table: Table, time: TimeColumns) -> list[Column]:
    """Where dates repeat, another column must hold the ticker: one whose values tell those rows apart."""
    dates = time.date.sample
    if time.clock or len(set(dates)) == len(dates):
        return []
    symbols = [
        column
        for column in table.columns
        if len(set(column.sample)) > 1 and not time.holds(column) and not column.is_dated
        if all(map(_SYMBOL.fullmatch, column.sample)) or (column.words.has(words.ID) and column.words.unknown)
    ]

    def pairs(column: Column) -> int:
        return len(set(zip(dates, column.sample, strict=False)))

    telling = [column for column in symbols if pairs(column) > max(0.9 * len(column.sample), len(set(dates)))]
    # Of a symbol and a firm's name, the symbol is shorter.
    return sorted(telling, key=lambda column: max(map(len, column.sample)))[:1]


def _security(table: Table, ticker: Column | None) -> tuple[Column, ...]:
    """Compustat's `gvkey` names a company, and `iid` one of its issues."""
    found = [c for c in table.find_all(vocabulary.PERMANENT_ID + vocabulary.CHANGING_ID) if c.sample]
    if not found or ticker is None or ticker is found[0] or table.given("node_column"):
        return ()
    return (found[0], *(table.find_all(["iid"]) if found[0].key == "gvkey" else ()))


def _single(table: Table) -> list[Prices]:
    opens, closes = table.find(vocabulary.OPEN, "input_column"), table.find(vocabulary.CLOSE, "output_column")
    adjusted_open, adjusted = table.find(vocabulary.ADJUSTED_OPEN), table.find(vocabulary.ADJUSTED_CLOSE)
    is_given = bool(table.given("output_column"))
    if closes and not is_given and not _means_close(table, closes, opens):
        return []
    if opens and closes:
        return [Prices(opens, closes, adjusted, _ticker_above(table))]
    if adjusted_open and adjusted:
        return [Prices(adjusted_open, adjusted, None, _ticker_above(table))]
    if (close := closes or adjusted) and not opens:
        return [
            Prices(
                _only_with(table, words.OPEN, "the open", "input_column"),
                close,
                adjusted,
                _ticker_above(table),
            )
        ]
    return []


def _means_close(table: Table, close: Column, open_: Column | None) -> bool:
    """Trips have a `price` too, and C, O and NAV are tickers."""
    if len(close.key) == 1:
        is_bar = open_ and (len(open_.key) > 1 or table.find_all(["h"]) or table.find_all(vocabulary.TICKER))
        has_ticker = any(not is_numeric(column) for column in table.find_all(vocabulary.TICKER))
        is_alone = len(table.columns) <= 3 and table.find_all(["t"])
        return bool(
            has_ticker
            or ((is_bar or is_alone) and len(table.columns) <= _WIDEST_BAR and _agree(close, open_))
        )
    if (open_ and len(open_.key) > 1) or close.words.core not in _LOOSE_CLOSES:
        return True
    if len(table.columns) > _WIDEST_BAR and not table.find_all(vocabulary.TICKER):
        return False
    return not any(c.words.has(words.PLACE, words.LATITUDE, words.START, words.TRIP) for c in table.columns)


def _agree(close: Column, open_: Column | None) -> bool:
    """A day's open is near its close, where two tickers' prices seldom are."""
    firsts = [rough_values(column)[:1] for column in (close, open_ or close)]
    return not all(firsts) or 0.5 * firsts[0][0] <= firsts[1][0] <= 2 * firsts[0][0]


def _by_words(table: Table) -> list[Prices]:
    """Names such as `TodayClosingQuote`, where one column alone speaks of a close."""
    close = _only_with(table, words.CLOSE, "the close", "output_column")
    if close is None:
        return []
    open_ = table.find(vocabulary.OPEN, "input_column") or _only_with(
        table, words.OPEN, "the open", "input_column"
    )
    return [Prices(open_, close, None, _ticker_above(table))]


def _only_with(table: Table, field: tuple[str, ...], meaning: str, option: str) -> Column | None:
    found = [
        column
        for column in table.columns
        if column.words.has(field) and not column.words.has(words.ADJUSTED, words.TIME, words.OTHER_TIME)
        if not column.words.has(("pre", "interest", "int")) and column.sample and is_numeric(column)
    ]
    if column := table.only(found, option):
        table.note_choice(column, meaning, option)
    return column


def _named_after_file(table: Table) -> list[Prices]:
    """One column of closes under the file's own ticker, as in `SP500.csv` with `DATE,SP500`."""
    ticker = ticker_in_names(table.member.names, is_sheet=table.member.is_sheet)
    named = [column for column in table.columns if ticker and ticker_of(column.name) == ticker]
    is_price = len(table.columns) == 2 and named and named[0].name.isupper() and moves_like_a_price(named[0])
    return [Prices(None, named[0], None, ticker)] if is_price else []


def _ticker_above(table: Table) -> str | None:
    """The ticker in a row such as `Symbol,AAPL` next to the header."""
    for row in table.header.neighbours:
        if column_key(row[0]) in vocabulary.TICKER_LABELS and len(names := set(filter(None, row[1:]))) == 1:
            return ticker_of(names.pop())
    return None


def _skips_weekends(date: Column) -> bool:
    days = pd.to_datetime([text[:10] for text in date.sample[:200]], format="%Y-%m-%d", errors="coerce")
    return len(days.dropna()) > 5 and not (days.day_of_week == 5).any()
