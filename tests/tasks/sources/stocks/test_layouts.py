"""Closing prices alone, names that no list has, and what makes quotes one node."""

import numpy as np
import pandas as pd
import pytest

from graphtide.tasks.common.arrays import processes_of
from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.schemas import PLACES, PRICES
from graphtide.tasks.sources.stocks.window import window
from graphtide.tasks.sources.window_settings import WindowSettings

DAYS = pd.bdate_range("2024-03-13", periods=30, name="Date")
TICKERS = ["AAPL", "C", "LOW", "MSFT", "O", "T", "XOM"]
STEPS = np.random.default_rng(0).normal(0, 0.01, (len(DAYS), len(TICKERS)))
CLOSES = pd.DataFrame(np.exp(STEPS.cumsum(axis=0)) * 50, DAYS, pd.Index(TICKERS, name="Ticker")).round(2)
LONG = CLOSES.stack().rename("Close").reset_index()
BARS = LONG.assign(Open=(LONG.Close + 0.1).round(2))


def closes(product):
    return product.frame(PRICES).pivot(index="date", columns="node", values="close")


def nodes(product):
    return list(product.frame(PLACES).node)


@pytest.mark.parametrize(
    "text",
    [
        CLOSES.to_csv(),
        CLOSES.to_csv(sep=";", decimal=","),
        CLOSES.add_suffix(".Close").to_csv(),
        pd.concat({"Close": CLOSES, "Volume": CLOSES * 9}, axis=1, names=["Price"]).to_csv(),
        CLOSES.assign(Remarks="checked").to_csv(),
        LONG.to_csv(),
        LONG.rename(columns={"Close": "adj_close"}).to_csv(index=False),
        LONG.rename(columns={"Close": "price"}).to_csv(index=False),
        LONG.assign(Open=None).to_csv(index=False),
    ],
    ids=["wide", "commas", "joined", "two rows", "remarks", "long", "adjusted", "price", "empty opens"],
)
def test_closes_alone(write_file, read_prices, text):
    product = read_prices(write_file("prices.csv", text))
    assert closes(product).to_dict("list") == CLOSES.to_dict("list")
    assert product.frame(PRICES).open.isna().all()
    assert "close-to-close returns" in product.warnings[-1]


def test_without_opens_each_day_is_the_output_of_the_day_before(write_file, read_prices):
    product = read_prices(write_file("prices.csv", CLOSES.to_csv()))
    returns = np.log(CLOSES).diff().to_numpy()
    (day,) = processes_of(
        window(product, WindowSettings(output_price="daily", processes={"all": {}}), "paper")
    )[1].values()
    np.testing.assert_allclose([day.inputs, day.outputs], [returns[1:-1], returns[2:]])
    assert window(product, WindowSettings(), "paper").record.processes["Q2"] == 17
    with pytest.raises(InputError, match="needs opening prices"):
        window(product, WindowSettings(input_price="overnight"), "auto")


def test_a_split_in_closes_alone_is_neutralised(write_file, read_prices):
    split = CLOSES.copy()
    split.loc[:"2024-03-20", "C"] *= 2
    assert closes(read_prices(write_file("prices.csv", split.to_csv()))).C.tolist() == pytest.approx(
        CLOSES.C.tolist()
    )


def test_one_file_without_opens_is_named_and_an_unnamed_table_is_skipped(write_file, read_prices):
    bars = write_file("bars.csv", BARS)
    mixed = read_prices(bars, write_file("SPX.csv", CLOSES.C.rename("Close").to_csv()))
    assert (len(nodes(mixed)), mixed.frame(PRICES).open.count()) == (8, 0)
    assert mixed.warnings[0].startswith("For SPX there are closing prices")
    beside = read_prices(bars, write_file("caps.csv", (CLOSES * 1e6).to_csv()))
    assert beside.tables == read_prices(bars).tables
    assert "caps.csv: skipped" in beside.warnings[0]


def test_returns_are_not_taken_for_closes(write_file, read_prices):
    with pytest.raises(InputError, match="no column of closing prices"):
        read_prices(write_file("returns.csv", CLOSES.pct_change().to_csv()))


@pytest.mark.parametrize(
    "header",
    [
        "TRADE_DT,S_INFO_WINDCODE,S_DQ_CLOSE,S_DQ_OPEN",
        "BusinessDate,TradingSymbol,OfficialClosePrice,OpeningPrice",
        "giorno,titolo,LastClosingQuote,FirstOpeningQuote",
        "DlyCalDt,Ticker,DlyClose,DlyOpen",
    ],
)
def test_names_by_their_words(write_file, read_prices, header):
    table = BARS.set_axis(header.split(","), axis=1).assign(PrevClose=7.5, SecInfoEndDt="2030-01-01")
    assert read_prices(write_file("x.csv", table)).tables == read_prices(write_file("y.csv", BARS)).tables


@pytest.mark.parametrize("order", ["Open High Low Close", "Low High Open Close", "Open Close High Low"])
def test_bars_without_a_header(write_file, read_prices, order):
    bars = BARS.assign(High=BARS.Open + 1, Low=BARS.Close - 1)[["Ticker", "Date", *order.split()]]
    found = read_prices(write_file("x.csv", bars.to_csv(header=False, index=False)))
    assert found.tables == read_prices(write_file("y.csv", BARS)).tables


def test_many_bars_without_a_header_may_have_a_title_and_a_faulty_cell(write_file, read_prices):
    start = int(DAYS[0].timestamp())
    bars = [f"{(start + 3600 * hour) * 1000},10.5,12,10,{11 + hour % 24 / 100},7" for hour in range(1200)]
    faulty = ["Klines of B", bars[0].replace("10.5", "n/a"), *bars[1:]]
    product = read_prices(write_file("A-1h.csv", bars), write_file("B-1h.csv", faulty))
    assert closes(product).to_dict("list") == {"A": [11.23] * 50, "B": [11.23] * 50}
    assert [file["rows_used"] for file in product.record.inputs] == [1200, 1200]


def test_blocks_side_by_side_keep_their_own_dates(write_file, read_prices):
    blocks = {"C US Equity": CLOSES.C.drop(DAYS[3]), "T US Equity": CLOSES["T"]}
    table = pd.concat([block.rename("PX_LAST").reset_index() for block in blocks.values()], axis=1)
    product = read_prices(write_file("x.csv", ",,".join(blocks) + ",\n" + table.to_csv(index=False)))
    assert closes(product).C.dropna().to_dict() == blocks["C US Equity"].to_dict()
    assert product.record.inputs[0]["rows_used"] == 30


def test_an_isin_that_changes_under_one_ticker_is_one_node_and_a_permno_is_two(write_file, read_prices):
    ids = BARS.Ticker + np.where((BARS.Ticker == "C") & (BARS.Date > DAYS[1]), "2", "1")
    by_isin = nodes(read_prices(write_file("a.csv", BARS.assign(ISIN=ids))))
    assert by_isin == sorted(set(BARS.Ticker))
    assert nodes(read_prices(write_file("b.csv", BARS.assign(PERMNO=ids)))) == sorted([*by_isin, "C (C1)"])


def test_a_renamed_security_is_followed_across_files_and_found_by_any_name(write_file, read_prices):
    bars = BARS.assign(ISIN="US" + BARS.Ticker)
    early, late = bars[:70].replace({"Ticker": {"C": "OLD"}}), bars[70:]
    product = read_prices(write_file("a.csv", early), write_file("b.csv", late), tickers="old,UST")
    assert closes(product).to_dict("list") == CLOSES[["C", "T"]].to_dict("list")


def test_case_and_zeros_count_only_where_they_tell_firms_apart(write_file, read_prices):
    bars = BARS.replace({"Ticker": {"C": "BCpC", "T": "BCPC", "O": "0700"}})
    resaved = bars[70:].replace({"Ticker": {"0700": "700", "AAPL": "aapl"}})
    paths = write_file("a.csv", bars[:70]), write_file("b.csv", resaved)
    assert nodes(read_prices(*paths)) == ["0700", "AAPL", "BCPC", "BCpC", "LOW", "MSFT", "XOM"]
    assert nodes(read_prices(*paths, tickers="BCpC,xom")) == ["BCpC", "XOM"]


def test_rounding_is_no_conflict_and_real_conflicts_come_together(write_file, read_prices):
    bars = BARS.assign(Open=707.0, Close=707.62)
    first = write_file("a.csv", bars)
    assert (
        "only by rounding: AAPL (1 day)"
        in read_prices(first, write_file("b.csv", bars[:1].assign(Close=707.64))).warnings[-1]
    )
    with pytest.raises(InputError, match=r"AAPL has two.*also on 2024-03-14\..*XOM has two"):
        read_prices(first, write_file("b.csv", bars[:9].assign(Close=710.0)))


def test_a_number_with_an_ornament_late_in_a_plain_file_is_read(write_file, read_prices):
    bars = BARS.astype({"Close": object})
    bars.loc[209, "Close"] = f"${bars.Close[209]}"
    assert read_prices(write_file("a.csv", bars)).tables == read_prices(write_file("b.csv", BARS)).tables
