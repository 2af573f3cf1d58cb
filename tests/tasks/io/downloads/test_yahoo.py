import functools
import json
import sys
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import pandas as pd
import pytest

from graphtide.tasks.common.errors import InputError, TransientError

FIVE = ("A", "B", "C", "D", "E")


class YFTickerMissingError(Exception):
    pass


class YFRateLimitError(Exception):
    pass


class StandIn:
    """As much of yfinance as is used. Like the real one, it sends today's unfinished day as well."""

    def __init__(self):
        self.config = SimpleNamespace(debug=SimpleNamespace(hide_exceptions=True))
        self.calls, self.script = [], {}

    def Ticker(self, symbol):
        return SimpleNamespace(history=functools.partial(self._history, symbol))

    def _history(self, symbol, *, start, end, interval, auto_adjust, actions, timeout):
        assert (self.config.debug.hide_exceptions, auto_adjust) == (False, False)
        self.calls.append((symbol, start))
        if self.script.get(symbol):
            reply = self.script[symbol].pop(0)
            if isinstance(reply, Exception):
                raise reply
            return reply
        days = pd.bdate_range("2024-06-12", end, tz="Asia/Tokyo", name="Date")
        prices = {"Open": 10.100000381469727, "High": 12.0, "Low": 9.0, "Close": 11.5}
        return pd.DataFrame({**prices, "Adj Close": 11 / len(self.calls), "Volume": 100}, index=days)


@pytest.fixture
def yahoo(monkeypatch):
    monkeypatch.setitem(sys.modules, "yfinance", StandIn())
    return sys.modules["yfinance"]


@pytest.fixture
def prices(fetch, yahoo):
    return functools.partial(fetch, source="stocks", dataset="top-firms", now="2024-06-14T15:00")


def symbols(fetched):
    return [Path(file.location).stem for file in fetched.files]


def test_the_default_firms_go_by_todays_symbols(prices, yahoo):
    found = set(symbols(prices()))
    assert (len(found), found & {"META", "RTX", "FB", "UTX"}) == (43, {"META", "RTX"})
    assert yahoo.config.debug.hide_exceptions is True


def test_the_default_firms_are_those_of_the_real_data(prices, real_data):
    renamed = {"FB": "META", "UTX": "RTX"}
    assert set(symbols(prices())) == {
        renamed.get(f.stem, f.stem) for f in (real_data / "prices/top43").iterdir()
    }


def test_a_file_holds_finished_days_and_only_grows(prices, yahoo):
    path = Path(prices(tickers=["7203.T"]).files[0].location)
    first = path.read_text()
    assert first.splitlines() == [
        "Date,Ticker,Open,High,Low,Close",
        "2024-06-12,7203.T,10.1,12,9,11.5",
        "2024-06-13,7203.T,10.1,12,9,11.5",
    ]
    prices(tickers=["7203.T"], now="2024-06-14T23:00")
    assert len(yahoo.calls) == 1
    prices(tickers=["7203.T"], now="2024-06-15T01:00")
    assert path.read_text() == first + "2024-06-14,7203.T,10.1,12,9,11.5\n"


def test_a_past_period_is_asked_for_once_and_an_earlier_one_again(prices, yahoo):
    prices(tickers=["A"], start="2012-05-18", end="2016-12-31")
    prices(tickers=["A"], start="2013-01-01", end="2016-12-31", now="2025-01-01T00:00")
    prices(tickers=["A"], start="2005-05-18", end="2016-12-31")
    assert yahoo.calls == [("A", "2012-01-01"), ("A", "2005-01-01")]


@pytest.mark.parametrize(
    "reply",
    [
        YFTickerMissingError(),
        pd.DataFrame(),
        pd.DataFrame(float("nan"), pd.to_datetime(["2024-06-12"]), ["Open", "High", "Low", "Close"]),
    ],
    ids=["error", "empty", "nan"],
)
def test_a_failed_ticker_is_named_and_too_many_fail_the_run(prices, yahoo, reply):
    yahoo.script = {"B": [reply] * 2}
    fetched = prices(tickers=FIVE)
    assert symbols(fetched) == ["A", "C", "D", "E"]
    assert [warning.partition(":")[0] for warning in fetched.warnings] == ["Left out B"]
    with pytest.raises(InputError, match=r"No prices for 1 of 4 tickers \(B\)"):
        prices(tickers=FIVE[:4])


def test_a_rate_limit_is_waited_out(prices, yahoo, waits):
    yahoo.script = {"B": [YFRateLimitError()] * 2}
    assert (symbols(prices(tickers=FIVE)), len(waits)) == (list(FIVE), 2)


def test_without_a_network_it_stops_asking_and_uses_copies(prices, yahoo, cache):
    yahoo.script = {"A": [ConnectionError()] * 2}
    with pytest.raises(TransientError, match=r"put Yahoo's E\.csv at .*yahoo.E\.csv"):
        prices(tickers=FIVE)
    assert len(yahoo.calls) == 2
    fresh = prices(tickers=FIVE)
    yahoo.script = {"A": [ConnectionError()] * 2}
    stale = prices(tickers=FIVE, now="2024-06-20T15:00")
    assert stale.files == fresh.files
    assert "may be out of date (no connection to Yahoo)" in stale.warnings[0]


def test_without_the_extra_it_says_what_to_install_and_takes_files_put_by_hand(prices, monkeypatch, cache):
    monkeypatch.setitem(sys.modules, "yfinance", None)
    with pytest.raises(InputError, match=r"graphtide\[yahoo\]"):
        prices(tickers=["A"])
    (cache / "yahoo/A.csv").write_text("Date,Open,Close\n")
    assert symbols(prices(tickers=["A"])) == ["A"]


def test_a_mirror_takes_the_place_of_yahoo(prices, yahoo, server):
    server.files = {"/prices/A.csv": b"x"}
    assert symbols(prices(tickers=["A"], base_url=f"{server.url}/prices")) == ["A"]
    assert yahoo.calls == []


def test_a_ticker_is_not_a_path(prices):
    with pytest.raises(InputError, match="'BRK/B' is not a Yahoo symbol"):
        prices(tickers=["BRK/B"])


@pytest.fixture
def real_yfinance(fetch, server, monkeypatch, tmp_path):
    """The installed package, with each of its requests sent to our own server, which knows A to E."""
    yfinance = pytest.importorskip("yfinance")
    yfinance.set_tz_cache_location(str(tmp_path / "yfinance"))
    session = type(yfinance.data.YfData()._session)
    send = session.request

    def redirected(self, method, url, **options):
        return send(self, method, server.url + (urlsplit(url).path or "/"), **options)

    monkeypatch.setattr(session, "request", redirected)
    meta = {
        "currency": "USD",
        "instrumentType": "EQUITY",
        "exchangeTimezoneName": "America/New_York",
        "validRanges": ["1d"],
        "priceHint": 2,
    }
    quote = {name: [10.0, 11.0] for name in ("open", "high", "low", "close", "volume")}
    result = {"meta": meta, "timestamp": [1717421400, 1717507800], "indicators": {"quote": [quote]}}
    chart = json.dumps({"chart": {"result": [result], "error": None}}).encode()
    server.files = {f"/v8/finance/chart/{symbol}": chart for symbol in FIVE} | {"/v1/test/getcrumb": b"crumb"}
    return functools.partial(fetch, source="stocks", dataset="top-firms", tickers=FIVE)


def chart_error(code):
    return json.dumps({"chart": {"result": None, "error": {"code": code, "description": code}}}).encode()


@pytest.mark.parametrize(
    "reply",
    [
        (502, b"<html>Bad Gateway</html>"),
        (500, chart_error("Internal Server Error")),
        (401, b'{"finance": {"result": null, "error": {"code": "Unauthorized"}}}'),
        (200, chart_error("Internal Server Error")),
        (200, b"<html>Will be right back</html>"),
    ],
    ids=["502", "500", "401", "error in body", "page"],
)
def test_a_brief_fault_at_yahoo_loses_no_ticker(real_yfinance, server, reply):
    for symbol in "AB":
        # The first reply gives the time zone, so that the fault also meets the request for prices.
        if symbol == "B":
            server.script["/v8/finance/chart/B"].append(lambda handler: handler.serve())
        server.answer(f"/v8/finance/chart/{symbol}", *reply, times=3)
    fetched = real_yfinance()
    assert (symbols(fetched), fetched.warnings) == (list(FIVE), ())


def test_only_an_unknown_symbol_is_called_one(real_yfinance, server):
    server.answer("/v8/finance/chart/A", 404, chart_error("Not Found"), times=2)
    server.answer("/v8/finance/chart/C", 500, chart_error("Internal Server Error"), times=10)
    assert real_yfinance(max_failed_share=0.5).warnings == (
        "Left out A: Yahoo has no prices under that symbol.",
        "Left out C: Yahoo answered 500.",
    )
