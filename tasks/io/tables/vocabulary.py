"""Whole names by which columns are recognised, in order of preference. `words` has the parts of others."""

import re
from functools import lru_cache

from graphtide.tasks.io.tables import words
from graphtide.tasks.io.tables.labels import key
from graphtide.tasks.io.tables.words import keys as _names


def without_ornaments(name: str) -> str:
    """A column's name without its numbering or unit: `4. Close (USD)` is `Close`."""
    return re.sub(r"^\d+[a-z]?(\.| -)\s+|(?<=\S)\s*[(\[].*[)\]]\s*$", "", name.strip())


@lru_cache(maxsize=4096)
def column_key(name: str) -> str:
    return key(without_ornaments(name))


TIME = _names("""
    datetime timestamp date time trade_date trading_date trading_day price_date date_gmt gmt_time local_time
    time_utc window_start open_time trad_dt datadate dates dt ds ts day hour t
    datum zeit zeitpunkt fecha fecha_hora data data_hora
    дата время 日期 时间 交易日期 日付 日時 날짜 일자
""")
CLOCK = _names("time hour hour_of_day hr uhrzeit zeit hora heure ora время 时间 時間 시간")
ZONE = _names("location_id zone_id zone taxi_zone station_id")
LOOSE_ZONE = (*_names("zone_name station_name area_id district_id region_id cell_id stop_id"), *words.PLACE)
LATITUDE, LONGITUDE = words.LATITUDE, words.LONGITUDE
COUNT = (*words.COUNT, "n")
COMPANY = _names("hvfhs_license_num company operator provider platform vendor_name vendor vendor_id")
TICKER_LABELS = _names("ticker tickers symbol symbols")
TICKER = _names("""
    ticker tickers symbol symbols ticker_symbol stock_symbol tckr_symb tic ric sym ts_code stock_code code
    stock instrument security asset permno isin name company node 股票代码 代码 证券代码 證券代號 股票代號
    股票代碼 종목코드 銘柄コード тикер
""")
# Ids that stay with a security for life, and ids that a split or a merger may replace.
PERMANENT_ID = _names("""
    permno gvkey permaticker figi composite_figi perm_id fsym_id sec_id security_id conid
""")
CHANGING_ID = _names("isin cusip sedol")
OPEN = _names("""
    open open_price opening_price opening price_open px_open open_prc opn_pric prcod o eröffnung
    eröffnungskurs erster apertura abertura ouverture ouv otwarcie открытие откр 开盘 开盘价 開盤 開盤價
    始値 시가
""")
CLOSE = _names("""
    close close_price closing_price closing price_close close_last px_close px_last cls_pric prccd c schluss
    schlusskurs cierre fechamento clôture chiusura zamknięcie slot закрытие 收盘 收盘价 收盤 收盤價
    終値 종가 last last_price price prc zuletzt último dernier цена nav
""")
ADJUSTED_OPEN = _names("adj_open adjusted_open open_adj open_adjusted")
ADJUSTED_CLOSE = _names("adj_close adjusted_close close_adj close_adjusted adj_close_price adjusted")
# Cumulative factors by which CRSP and Compustat divide a price to adjust it.
ADJUSTMENT_DIVISOR = _names("cfacpr dly_cum_fac_pr ajexdi")
OTHER_PRICES = _names("high low volume vol")
PROCESS = _names("process process_id process_name regime condition")
SAMPLE = _names("sample sample_id observation trial")
NODE = _names("node node_id node_name vertex")
INPUT = _names("input inputs in x")
OUTPUT = _names("output outputs out y")

# The keys of a column that only numbers the rows, as pandas writes its index.
ROW_NUMBER = re.compile(r"|unnamed\d+|index(level\d)?")

_ROLES = (
    TIME,
    ZONE + LOOSE_ZONE + TICKER + NODE,
    LATITUDE,
    LONGITUDE,
    COUNT,
    OPEN + ADJUSTED_OPEN,
    CLOSE + ADJUSTED_CLOSE,
    *((name,) for name in OTHER_PRICES),
    PROCESS,
    SAMPLE,
    INPUT,
    OUTPUT,
)
# Single letters are left out: they are tickers and zones as often as they are columns.
ROLE_OF = {name: role for role, names in enumerate(_ROLES) for name in names if len(name) > 1}
