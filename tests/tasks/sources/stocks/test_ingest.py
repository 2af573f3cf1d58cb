"""Every vendor's layout gives the same quotes."""

import io
import zipfile

import pandas as pd
import pytest

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.schemas import PLACES, PRICES
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.sources.stocks.ingest import ingest
from graphtide.tasks.sources.stocks.tables import QUOTES
from graphtide.tasks.sources.stocks.tickers import ticker_in_names

DAYS = [(pd.Timestamp("2024-03-08"), 1234.5, 1240.25), (pd.Timestamp("2024-03-13"), 1241.0, 1236.75)]
EXPECTED = [(day, "ACME", open_, close) for day, open_, close in DAYS]


def quotes(path, **options):
    frame = ingest(path, path.name, ReadOptions(**options)).frame(QUOTES).dropna(subset="node")
    frame = frame.assign(node=frame.node.str.upper()).sort_values(["node", "date"])
    return list(frame[["date", "node", "open", "close"]].itertuples(index=False, name=None))


VENDORS = {
    "ACME.csv": ("Date,Open,High,Low,Close,Adj Close,Volume", "{d:%Y-%m-%d},{o},2000,1,{c},900,5"),
    "acme_us_d.csv": ("close,volume,open,date", "{c},5,{o},{d:%Y-%m-%d} 00:00:00-05:00"),
    "daily_ACME.csv": ("timestamp,1. open,4. close,5. adjusted close", "{d:%Y-%m-%d},{o},{c},900"),
    "ACME Historical Data.csv": ('\ufeff"Date","Price","Open","Vol."', '"{d:%m/%d/%Y}","{c:,}","{o:,}","7M"'),
    "ACME (1).csv": ("Date,Close/Last,Volume,Open", '{d:%m/%d/%Y},"${c:,.2f}",5,"${o:,.2f}"'),
    "nse.csv": ("Date,Symbol,Series,Prev Close,Open,Last,Close", "{d:%d-%b-%Y},ACME,EQ,7,{o},8,{c}"),
    "bulk.txt": ("<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>", "ACME.US,D,{d:%Y%m%d},000000,{o},{c}"),
    "multirow.csv": ("Price,Close,Open\nTicker,ACME,ACME\nDate,,", "{d:%Y-%m-%d},{c},{o}"),
    "quantmod.csv": ('"","ACME.Open","ACME.Close","ACME.Adjusted"', '"{d:%Y-%m-%d}",{o},{c},900'),
    "terminal.csv": ("Symbol,acme\n\nDates,PX_OPEN,PX_LAST", "{d:%d/%m/%Y},{o},{c}"),
    "api.csv": ("symbol,t,o,h,l,c", "ACME,{epoch},{o},2000,1,{c}"),
    "adjusted.csv": ("ticker,date,adjOpen,adjClose", "acme,{d:%Y-%m-%d}T00:00:00.000Z,{o},{c}"),
    "ACME_2024.csv": ("Datum;Eröffnung;Schluss (EUR)", "{d:%d.%m.%Y};{o_comma};{c_comma}"),
    "ACME_prices.csv": ("Name,Date,Open,Close", "Acme Inc.,{d:%Y-%m-%d},{o},{c}"),
    "ACME.tsv": ("日付\t始値\t終値", "{d:%Y/%m/%d}\t{o:,}\t{c:,}"),
}


@pytest.mark.parametrize("name", VENDORS)
def test_layouts_of_one_ticker(write_file, name):
    header, row = VENDORS[name]
    rows = [
        row.format(
            d=day,
            o=open_,
            c=close,
            epoch=int(day.timestamp() + 5 * 3600) * 1000,
            o_comma=str(open_).replace(".", ","),
            c_comma=str(close).replace(".", ","),
        )
        for day, open_, close in reversed(DAYS)
    ]
    assert quotes(write_file(name, [header, *rows])) == EXPECTED


LONG = pd.DataFrame(
    [
        (day, ticker, open_ + step, close + step)
        for step, ticker in enumerate(["LOW", "NA", "OPEN", "TRUE"])
        for day, open_, close in DAYS
    ],
    columns=["Date", "Ticker", "Open", "Close"],
)
ALL = list(LONG.itertuples(index=False, name=None))
BY_PRICE = LONG.pivot(index="Date", columns="Ticker").rename_axis(columns=["Price", "Ticker"])


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
@pytest.mark.parametrize(
    "table",
    [
        LONG.set_index("Date"),
        BY_PRICE,
        BY_PRICE.swaplevel(axis=1).sort_index(axis=1),
        BY_PRICE.rename_axis(index=None, columns=[None, None]),
        BY_PRICE.set_axis([f"{ticker}_{field}" for field, ticker in BY_PRICE.columns], axis=1),
        BY_PRICE.set_axis([f"{field} {ticker}" for field, ticker in BY_PRICE.columns], axis=1),
    ],
    ids=["long", "by price", "by ticker", "unnamed levels", "ticker_field", "field ticker"],
)
def test_layouts_of_many_tickers(tmp_path, table, suffix):
    path = tmp_path / f"prices.{suffix}"
    {"csv": table.to_csv, "parquet": table.to_parquet, "xlsx": table.to_excel}[suffix](path)
    assert quotes(path) == ALL


def test_members_and_sheets_name_their_tickers(write_file, tmp_path):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive, pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for ticker, table in LONG.groupby("Ticker"):
            archive.writestr(f"2024/{ticker}.csv", table.drop(columns="Ticker").to_csv())
            table.drop(columns="Ticker").to_excel(book, sheet_name=ticker)
    assert quotes(write_file("prices.zip", buffer.getvalue())) == quotes(tmp_path / "book.xlsx") == ALL
    assert quotes(write_file("LOW.xlsx", LONG[:2].drop(columns="Ticker"))) == ALL[:2]


@pytest.mark.parametrize("layout", ["{}/data.csv", "ticker={}/part-0.parquet"])
def test_folders_name_tickers_where_files_do_not(write_file, read_prices, layout):
    paths = [
        write_file(layout.format(name), table.drop(columns="Ticker"))
        for name, table in LONG.groupby("Ticker")
    ]
    assert list(read_prices(*paths).frame(PLACES).node) == ["LOW", "NA", "OPEN", "TRUE"]


@pytest.mark.parametrize(
    ("name", "ticker"),
    [
        ("BRK-B.csv", "BRK-B"),
        ("brk.b.csv.gz", "BRK.B"),
        ("BAJAJ-AUTO.NS.csv", "BAJAJ-AUTO.NS"),
        ("0700.HK.csv", "0700.HK"),
        ("2020.csv", "2020"),
        ("7203_jp_d.csv", "7203.JP"),
        ("aapl.us.txt", "AAPL"),
        ("D.csv", "D"),
        ("DATA.csv", "DATA"),
        ("MAX_data.csv", "MAX"),
        ("MSFT_2012-01-01_2016-12-31.csv", "MSFT"),
        ("msft-stock-prices.parquet", "MSFT"),
        ("stock_1.csv", "STOCK_1"),
        ("HistoricalData_1754061510662.csv", None),
    ],
)
def test_tickers_in_file_names(name, ticker):
    assert ticker_in_names([name]) == ticker


def test_hourly_bars_are_combined_into_days(write_file):
    rows = ["2024-03-08 15:30-05:00,1238,1240.25", "2024-03-08 09:30-05:00,1234.5,1235"]
    rows += [
        "2024-03-13 09:30-04:00,1241,1239",
        "2024-03-13 15:30-04:00,1237,1236.75",
        "2024-03-13 16:00-04:00,,",
    ]
    assert quotes(write_file("ACME.csv", ["Datetime,Open,Close", *rows])) == EXPECTED
    with pytest.raises(InputError, match="two different bars"):
        quotes(write_file("ACME.csv", ["Datetime,Open,Close", *rows, "2024-03-08 09:30-05:00,1,2"]))


def test_bars_in_utc_follow_the_exchanges_day(write_file):
    rows = ["2024-03-07 23:00Z,1234.5,1235", "2024-03-08 00:00Z,1236,1237", "2024-03-08 04:00Z,1238,1240.25"]
    path = write_file("ACME.csv", ["Datetime,Open,Close", *rows])
    assert quotes(path, local_timezone="Australia/Sydney") == EXPECTED[:1]


@pytest.mark.parametrize(
    ("zone", "option"), [("Asia/Tokyo", None), ("Asia/Tokyo", "Asia/Tokyo"), ("UTC", "EST")]
)
def test_daily_bars_in_utc_keep_their_trading_day(write_file, zone, option):
    days = pd.bdate_range("2024-03-04", periods=10)
    table = pd.DataFrame({"Date": days.tz_localize(zone).tz_convert("UTC"), "Open": 10.5, "Close": 11.5})
    assert [quote[0] for quote in quotes(write_file("7203.csv", table), local_timezone=option)] == list(days)


def test_a_symbol_renamed_inside_one_firms_file_is_one_node(write_file):
    rows = ["Date,Symbol,Open,Close", "2024-03-08,OLD,1234.5,1240.25", "2024-03-13,ACME,1241,1236.75"]
    assert quotes(write_file("ACME.csv", rows)) == quotes(write_file("export.csv", rows)) == EXPECTED
    other_firm = [*rows[:2], "2024-03-13,ACME,41,40"]
    assert [quote[1] for quote in quotes(write_file("export.csv", other_firm))] == ["ACME", "OLD"]


def test_the_only_column_of_words_holds_the_tickers_where_days_repeat(write_file):
    assert quotes(write_file("x.csv", LONG.rename(columns={"Ticker": "Firm"}).assign(Currency="USD"))) == ALL


def test_columns_can_be_named(write_file):
    path = write_file("x.csv", LONG.set_axis(["giorno", "titolo", "primo", "finale"], axis=1))
    assert quotes(path, node_column="titolo", input_column="primo", output_column="finale") == ALL


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("Date,Open,Clsoe", "no column of closing prices.*Clsoe.*--output-column"),
        ("Date,Open,Adj Close", "no column of closing prices.*--output-column"),
        ("Date,Close,Close", "same meaning"),
    ],
)
def test_a_missing_column_is_named(write_file, header, message):
    with pytest.raises(InputError, match=f"ACME.csv.*{message}"):
        quotes(write_file("ACME.csv", [header, "2024-03-08,1.5,2.5"]))


def test_real_wide_and_long_layouts_agree_with_their_text(real_data, read_prices):
    path = next((real_data / "prices/layouts/yfinance_wide_by_ticker").iterdir())
    expected = pd.read_csv(path, header=[0, 1], index_col=0).xs("Close", axis=1, level=1).sort_index(axis=1)
    closes = read_prices(path).frame(PRICES).pivot(index="date", columns="node", values="close")
    assert closes.to_numpy() == pytest.approx(expected.to_numpy())
