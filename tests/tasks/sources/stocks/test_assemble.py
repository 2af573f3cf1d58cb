"""Faults in prices, and tickers that do not cover the period."""

import numpy as np
import pandas as pd
import pytest

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.schemas import PLACES, PRICES
from graphtide.tasks.findings.review import review
from graphtide.tasks.io.tables import limits
from graphtide.tasks.sources.stocks.observe import observe

DAYS = pd.bdate_range("2015-06-01", periods=60)


def firm(seed):
    steps = np.exp(np.random.default_rng(seed).normal(0, 0.005, 2 * len(DAYS)).cumsum()) * 100
    return pd.DataFrame({"Date": DAYS, "Open": steps[::2].round(4), "Close": steps[1::2].round(4)})


@pytest.fixture
def market(write_file, read_prices):
    """Read two sound firms, A and B, with the given files."""

    def read(files=(), **options):
        tables = {"A.csv": firm(1), "B.csv": firm(2), **dict(files)}
        return read_prices(*(write_file(name, table) for name, table in tables.items()), **options)

    return read


def prices(product, node="X"):
    frame = product.frame(PRICES)
    return frame[frame.node == node][["open", "close"]].to_numpy()


def sound(table):
    return pytest.approx(table[["Open", "Close"]].to_numpy(), rel=1e-6)


def test_days_with_bad_prices_are_dropped_for_that_ticker_alone(market):
    table = firm(3)
    table.loc[[10, 20], "Open"] = 0, np.nan
    table.loc[30, "Open"] /= 10
    table.loc[40, "Open"] *= 1000
    table.loc[50, ["Open", "Close"]] /= 100
    product = market({"X.csv": table})
    assert prices(product) == sound(table.drop(index=[10, 20, 30, 40, 50]))
    assert prices(product, "A") == sound(firm(1))
    assert product.record.inputs[2]["dropped"] == {
        "implausible open or close": 3,
        "open or close missing or zero": 2,
    }
    assert "X (3 days)" in product.warnings[0]


@pytest.mark.parametrize("has_adjusted", [True, False])
@pytest.mark.parametrize("ratio", [7, 2, 1.5, 0.1])
def test_an_unadjusted_split_is_undone_and_named(market, ratio, has_adjusted):
    table = firm(3).assign(**{"Adj Close": firm(3).Close * 0.9} if has_adjusted else {})
    table.loc[:31, ["Open", "Close"]] *= ratio
    product = market({"X.csv": table})
    assert prices(product) == sound(firm(3))
    assert product.warnings[0].startswith("Adjusted" if has_adjusted else "Neutralised")
    assert f"X on 2015-07-15 ({ratio} for 1)" in product.warnings[0]


def test_a_leap_of_no_known_ratio_is_closed(market):
    table = firm(3)
    table.loc[:31, ["Open", "Close"]] *= 3.5
    read = prices(market({"X.csv": table}))
    assert read[32, 0] == pytest.approx(read[31, 1])


@pytest.mark.parametrize(("fall", "has_adjusted"), [(0.4, True), (0.75, False)])
def test_crashes_and_dividends_stay(market, fall, has_adjusted):
    table = firm(3)
    table.loc[32:, ["Open", "Close"]] *= fall
    if has_adjusted:
        table["Adj Close"] = table.Close * np.where(table.index < 10, 0.97, 1)
    product = market({"X.csv": table})
    assert prices(product) == sound(table)
    assert not product.warnings


def test_the_check_stage_chooses_among_tickers_that_lack_days(market):
    files = {
        "EMPTY.csv": "",
        "BARE.csv": "Date,Open,Close\n",
        "LATE.csv": firm(3)[20:],
        "GONE.csv": firm(4)[:40],
        "HOLES.csv": firm(5)[::2],
        "NULL.csv": firm(6).assign(Open="null", Close="null"),
        "sectors.csv": "ticker,sector\nA,Energy\n",
    }
    product = market(files)
    checked = review(product.record, observe(product))
    assert set(checked.frame(PRICES).node) == {"A", "B"}
    assert checked.record.left_out.keys() == {"GONE", "HOLES", "LATE"}
    assert prices(product, "A") == sound(firm(1))
    assert product.record.left_out == {
        "BARE": "its file has no rows",
        "EMPTY": "its file has no rows",
        "NULL": "no usable prices in the period",
    }


def test_one_long_history_does_not_push_the_others_out(market):
    earlier = firm(3).assign(Date=DAYS - pd.Timedelta(weeks=12))
    product = market({"X.csv": pd.concat([earlier, firm(3)])})
    kept = review(product.record, observe(product)).frame(PRICES)
    assert kept.node.value_counts().to_dict() == {"A": 60, "B": 60, "X": 60}


def test_a_day_twice_is_merged_if_equal(market):
    product = market({"2015/A.parquet": firm(1)[50:].astype({"Open": "float32"})})
    assert prices(product, "A") == sound(firm(1))
    assert sum(file["rows_used"] for file in product.record.inputs) == 120


def test_a_day_twice_in_one_file_counts_once(market):
    product = market({"X.csv": pd.concat([firm(3), firm(3)[:4]])})
    assert prices(product) == sound(firm(3))
    assert product.record.inputs[2]["dropped"] == {"same as another row": 4}


def test_a_day_twice_with_other_prices_names_both(market):
    files = {"old/A.csv": firm(1)[:1].assign(Open=101.5, Close=102.5)}
    with pytest.raises(
        InputError, match=r"A has two.*2015-06-01: open 100.*A\.csv, and open 101.5.*old/A\.csv"
    ):
        market(files)
    assert len(prices(market(files, start="2015-06-02"), "A")) == 59


def test_tickers_can_be_chosen(market):
    product = market({"BRK-B.csv": firm(3)}, tickers="a,brk.b,ZZZ")
    assert list(product.frame(PLACES).node) == ["A", "BRK-B"]
    assert product.record.left_out == {"ZZZ": "not in the files"}
    assert product.record.inputs[1]["dropped"] == {"ticker not asked for": 60}
    with pytest.raises(InputError, match="None of --tickers"):
        market(tickers="ZZZ")


def test_a_wide_table_accounts_for_its_rows(write_file, read_prices):
    wide = pd.concat([firm(seed).set_index("Date").add_prefix(f"T{seed}_") for seed in range(3)], axis=1)
    wide.iloc[7], wide.iloc[9, 0] = np.nan, np.nan
    product = read_prices(write_file("wide.csv", wide.reset_index()), start="2015-06-03")
    assert product.record.inputs[0]["dropped"] == {"no usable prices": 1, "outside the period": 2}
    assert [len(prices(product, node)) for node in ("T0", "T1")] == [56, 57]


def test_the_order_of_rows_and_tickers_does_not_matter(market, write_file, read_prices):
    long = pd.concat([firm(2).assign(Ticker="B"), firm(1).assign(Ticker="A")]).sample(frac=1, random_state=0)
    assert read_prices(write_file("long.parquet", long)).tables == market().tables


@pytest.mark.parametrize(("content", "message"), [("Date,Open,Close\n", "no rows"), (firm(1), "only X")])
def test_one_file_is_not_enough(write_file, read_prices, content, message):
    with pytest.raises(InputError, match=f"X.csv.*{message}"):
        read_prices(write_file("X.csv", content))


def test_the_number_of_nodes_is_limited(market, monkeypatch):
    monkeypatch.setattr(limits, "MAX_NODES", 2)
    product = market({"X.csv": firm(3)})
    with pytest.raises(InputError, match=r"3 nodes.*--tickers"):
        review(product.record, observe(product))


def test_real_top43(real_data, read_prices):
    product = read_prices(*(real_data / "prices/top43").iterdir(), start="2012-05-18")
    assert len(product.frame(PLACES)) == 43
    assert not product.warnings


def test_real_troubled_files(real_data, read_prices):
    frame = read_prices(
        *(real_data / "prices/troubled").iterdir(), start="2003-01-01", end="2016-12-30"
    ).frame(PRICES)
    assert (frame.close / frame.open).between(0.6, 1.5).all()
    netflix = frame[frame.node == "NFLX"].set_index("date").close
    assert netflix["2015-07-14"] == pytest.approx(100.371429)
