"""Daily prices from Yahoo Finance, through the optional yfinance package."""

from __future__ import annotations

import contextlib
import functools
import importlib
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from http import HTTPStatus
from types import ModuleType
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.retry import class_names
from graphtide.tasks.common.settings import Period
from graphtide.tasks.common.words import listed
from graphtide.tasks.io.downloads.cache import Entry
from graphtide.tasks.io.downloads.downloader import Downloader, Outcome
from graphtide.tasks.io.downloads.errors import (
    DownloadError,
    NotFoundError,
    PermanentError,
    RetryableError,
    UnreachableError,
)
from graphtide.tasks.io.downloads.files import Fetched
from graphtide.tasks.io.downloads.tlc import days_back
from graphtide.tasks.io.urls import below

# Large US firms like those of the paper, under today's symbols: FB is now META, and UTX is RTX.
TOP_FIRMS = (
    "AAPL", "ABT", "AMGN", "AMZN", "BA", "BMY", "BRK-B", "CMCSA", "COP", "CSCO", "CVX", "DIS", "GE", "GILD",
    "GM", "GOOGL", "HD", "HPQ", "IBM", "INTC", "JNJ", "JPM", "KO", "MCD", "META", "MMM", "MO", "MRK", "MSFT",
    "ORCL", "PEP", "PFE", "PG", "RTX", "SLB", "T", "UNH", "UNP", "V", "VZ", "WFC", "WMT", "XOM",
)  # fmt: skip
# Files begin here unless the period begins earlier, so that a rolling window does not change their start.
_SINCE = date(2012, 1, 1)
_SYMBOL = re.compile(r"[A-Z0-9^][A-Z0-9.=&_-]{0,24}")
# Adj Close is left out: each dividend rewrites all of it. The other prices are adjusted for splits only.
_PRICES = ["Open", "High", "Low", "Close"]
_NO_SUCH_SYMBOL = "Yahoo has no prices under that symbol"
# The forms in which a reply with status 200 reports a failure that is not about the symbol or the period.
_ERROR_IN_BODY = re.compile(r'"status_code"\s*:|"error"\s*:\s*\{\s*"code"\s*:\s*"(?!Not Found|Bad Request)')


def fetch(
    downloader: Downloader, tickers: Sequence[str], period: Period, last_days: int | None, now: datetime
) -> Fetched:
    """A file for each ticker. One that fails is named, and too many fail the run."""
    symbols = sorted({ticker.upper() for ticker in tickers} or TOP_FIRMS)
    if odd := [symbol for symbol in symbols if not _SYMBOL.fullmatch(symbol)]:
        raise InputError(
            f"{odd[0]!r} is not a Yahoo symbol. Write tickers as Yahoo does, such as BRK-B or SAP.DE."
        )
    # By eight in the evening in New York, the day's prices are final on every exchange.
    settled = (now.astimezone(ZoneInfo("America/New_York")) - timedelta(hours=20)).date()
    end = min(period.end or settled, settled)
    start = days_back(end, last_days) if last_days else period.start or min(_SINCE, days_back(end, 5 * 365))
    since = min(_SINCE, date(max(start.year, 1950), 1, 1))

    outcomes: dict[str, Outcome] = {}
    settings = downloader.settings
    for symbol in symbols:
        downloader.progress("tickers", len(outcomes), len(symbols))
        name = f"yahoo/{symbol}.csv"
        if settings.base_url:
            outcomes[symbol] = downloader.get(below(settings.base_url, f"{symbol}.csv"), name, published=True)
        else:
            entry = downloader.entry(name)
            attempt = functools.partial(
                _attempt, symbol, entry, since, end, settled, settings.timeout_seconds
            )
            outcomes[symbol] = downloader.obtain(
                f"Yahoo's {symbol}.csv", entry, "yahoo", attempt, published=True
            )
    downloader.progress("tickers", len(symbols), len(symbols))

    failed = [symbol for symbol, outcome in outcomes.items() if outcome.fault]
    if len(failed) > settings.max_failed_share * len(symbols) or len(failed) == len(symbols):
        lead = (
            f"No prices for {len(failed)} of {len(symbols)} tickers ({listed(failed)}), over max_failed_share"
        )
        downloader.require(list(outcomes.values()), lead)
    return Fetched(
        tuple(outcome.file for outcome in outcomes.values() if not outcome.fault),
        warnings=tuple(f"Left out {symbol}: {outcomes[symbol].fault}." for symbol in failed),
    )


def _attempt(
    symbol: str,
    entry: Entry,
    since: date,
    end: date,
    settled: date,
    timeout: float,
    record: Mapping[str, Any],
) -> dict[str, str] | None:
    """A split rewrites earlier prices, so a file is always fetched whole and never added to."""
    if record.get("since") == since.isoformat() and record.get("through", "") >= end.isoformat():
        return None
    with _yfinance() as yfinance:
        try:
            ticker = yfinance.Ticker(symbol)
            if hasattr(ticker, "_data"):
                ticker._data = _CheckedRequests(ticker._data)
            bars = ticker.history(
                start=since.isoformat(),
                end=(settled + timedelta(days=1)).isoformat(),
                interval="1d",
                auto_adjust=False,
                actions=False,
                timeout=timeout,
            )
        except DownloadError:
            raise
        except Exception as error:
            raise _download_error(error) from None
    table = _table(symbol, bars, settled)
    table.to_csv(entry.partial, index=False, float_format="%.8g", lineterminator="\n")
    return {"since": since.isoformat(), "through": settled.isoformat()}


class _CheckedRequests:
    """Wraps one ticker's `YfData`, yfinance's HTTP client, to correct two faults that no setting reaches.

    It caches error replies, so a retry would send nothing. It also ignores their status, so a server's
    error or a refused cookie would read as an unknown symbol.
    """

    def __init__(self, client: Any) -> None:
        self._client = client

    def __getattr__(self, name: str) -> Any:
        return getattr(self._client, name)

    def get(self, *arguments: Any, **keywords: Any) -> Any:
        response = self._client.get(*arguments, **keywords)
        status = response.status_code
        if status == HTTPStatus.NOT_FOUND:
            raise NotFoundError(_NO_SUCH_SYMBOL)
        # 400 is the answer for a period in which the symbol did not trade.
        if status > HTTPStatus.BAD_REQUEST:
            raise RetryableError(f"Yahoo answered {status}")
        if status == HTTPStatus.OK and _ERROR_IN_BODY.search(response.text[:500]):
            raise RetryableError("Yahoo reported an error of its own")
        return response

    cache_get = get


def _table(symbol: str, bars: pd.DataFrame, settled: date) -> pd.DataFrame:
    """One row a day, on the exchange's calendar, without a day that is still trading."""
    if not bars.empty and set(_PRICES) <= set(bars.columns):
        table = bars[_PRICES].astype(float).dropna(subset=["Close"]).sort_index(kind="stable")
        table.insert(0, "Date", pd.DatetimeIndex(table.index).strftime("%Y-%m-%d"))
        table.insert(1, "Ticker", symbol)
        table = table[table.Date <= settled.isoformat()].drop_duplicates("Date", keep="last")
        if not table.empty:
            return table
    raise NotFoundError("Yahoo sent no prices")


@contextlib.contextmanager
def _yfinance() -> Iterator[ModuleType]:
    """The package, set to raise its errors. By default it logs them and returns an empty table."""
    try:
        yfinance = importlib.import_module("yfinance")
    except ImportError:
        raise PermanentError("yfinance is not installed (install graphtide[yahoo])") from None
    debug = yfinance.config.debug
    before, debug.hide_exceptions = debug.hide_exceptions, False
    try:
        yield yfinance
    finally:
        debug.hide_exceptions = before


def _download_error(error: Exception) -> DownloadError:
    """yfinance passes on the errors of whichever HTTP client it has, so they are recognised by class name."""
    kinds = class_names(error)
    if (
        "YFTickerMissingError" in kinds
        or getattr(getattr(error, "response", None), "status_code", None) == 404
    ):
        return NotFoundError(_NO_SUCH_SYMBOL)
    if "YFRateLimitError" in kinds:
        return RetryableError("Yahoo is limiting requests")
    if kinds & {"ConnectionError", "ProxyError", "Timeout", "TimeoutError"}:
        return UnreachableError("no connection to Yahoo")
    return RetryableError(f"the request to Yahoo failed ({type(error).__name__})")
