"""The names by which columns are recognised. Each list is in order of preference."""

import re
from functools import lru_cache

from graphtide.tasks.io.tables.labels import key


@lru_cache(maxsize=4096)
def column_key(name: str) -> str:
    """A column's name without its numbering or unit: `4. Close (USD)` is `close`."""
    return key(re.sub(r"^\d+[a-z]?\.\s+|(?<=\S)\s*[(\[].*[)\]]\s*$", "", name.strip()))


def _names(words: str) -> tuple[str, ...]:
    return tuple(map(key, words.split()))


def _of_pickup(words: str) -> tuple[str, ...]:
    starts = _names("pickup pu start tripstart origin from departure")
    return tuple(start + word for start in starts for word in _names(words))


TIME = (
    *_names("tpep_pickup_datetime lpep_pickup_datetime trip_pickup_datetime"),
    *_of_pickup("datetime timestamp time ts at date hour day"),
    *_names("""
        started_at picked_up_at datetime timestamp date time trade_date trading_date trading_day price_date
        date_gmt gmt_time local_time time_utc window_start open_time trad_dt datadate dt ts day hour t
        datum zeit zeitpunkt fecha fecha_hora data data_hora
        дата время 日期 时间 交易日期 日付 日時 날짜 일자
    """),
)
CLOCK = (*_of_pickup("time hour"), *_names("time hour hour_of_day hr uhrzeit zeit hora heure ora время 时间"))
ZONE = (
    *_of_pickup("location_id zone_id zone station_id station_number station_code community_area taz h3"),
    *_names("location_id zone_id zone taxi_zone station_id"),
    *_of_pickup("station station_name zone_name"),
)
# These name a zone only in a table that has no coordinates.
LOOSE_ZONE = (
    *_of_pickup("area_id area district region neighborhood neighbourhood location census_tract"),
    *_names("""
        zone_name zone_code station station_name area_id area district_id district region_id region
        neighborhood neighbourhood location cell_id cell h3 geohash stop_id stop node place origin
        zona bezirk quartier barrio bairro
    """),
)
ZONE_LABEL = (*_of_pickup("station_name zone_name"), *_names("zone_name station_name zone"))
LATITUDE = (
    *_of_pickup("latitude lat centroid_latitude station_latitude location_latitude location_lat"),
    *_names("latitude lat latitud breitengrad breite широта 纬度"),
)
LONGITUDE = (
    *_of_pickup(
        "longitude lon lng long centroid_longitude station_longitude location_longitude location_long"
    ),
    *_names("longitude lon lng long longitud längengrad länge долгота 经度"),
)
COUNT = _names("""
    pickups pickup_count num_pickups n_pickups total_pickups number_of_pickups rides ride_count num_rides
    n_rides total_rides number_of_rides trips trip_count num_trips n_trips total_trips number_of_trips
    departures count counts cnt demand n anzahl fahrten viajes viagens
""")
COMPANY = _names("hvfhs_license_num company operator provider platform vendor_name vendor vendor_id")
TICKER_LABELS = _names("ticker tickers symbol symbols")
TICKER = _names("""
    ticker tickers symbol symbols ticker_symbol stock_symbol tckr_symb tic ric sym ts_code stock_code code
    stock instrument security asset permno isin name company node 股票代码 代码 тикер
""")
OPEN = _names("""
    open open_price opening_price opening price_open px_open open_prc opn_pric prcod o eröffnung
    eröffnungskurs erster apertura abertura ouverture ouv otwarcie открытие откр 开盘 开盘价 始値 시가
""")
CLOSE = _names("""
    close close_price closing_price closing price_close close_last px_close px_last cls_pric prccd c schluss
    schlusskurs cierre fechamento clôture chiusura zamknięcie slot закрытие 收盘 收盘价 終値 종가
    last last_price price prc zuletzt último dernier цена
""")
ADJUSTED_OPEN = _names("adj_open adjusted_open open_adj open_adjusted")
ADJUSTED_CLOSE = _names("adj_close adjusted_close close_adj close_adjusted adj_close_price adjusted")
OTHER_PRICES = _names("high low volume vol")
PROCESS = _names("process process_id process_name regime condition")
SAMPLE = _names("sample sample_id observation trial")
NODE = _names("node node_id node_name vertex")
INPUT = _names("input inputs in x")
OUTPUT = _names("output outputs out y")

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
