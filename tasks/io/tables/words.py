"""The words of which column names are made, by meaning. Within a group, earlier words are preferred."""

from graphtide.tasks.io.tables.labels import key


def keys(text: str) -> tuple[str, ...]:
    return tuple(map(key, text.split()))


START = keys("""
    pickup pu picked start started starting begin origin orig from departure depart departed checkout unlock
    rent hire boarding retiro origen origem inicio partida salida retirada début abfahrt ausleihe partenza
    lähtö 대여 借车 借車 开始 起点 出发 上车
""")
END = keys("""
    dropoff dropped end ended ending finish finished destination dest arrival arrive arrived return returned
    checkin lock alighting arribo destino fin fim llegada chegada devolução arrivée ankunft ziel ende
    rückgabe arrivo paluu 반납 还车 還車 结束 终点 到达 下车
""")
TIME = keys("""
    datetime timestamp time ts at date dt hour hr day month year fecha hora data datum zeit uhrzeit heure ora
    czas дата время 일시 일자 시간 时间 時間 日期
""")
# Times that are about the record, or about something other than the row's own event.
OTHER_TIME = keys("""
    stop updated modified ingested ingestion ingest loaded load inserted processed extracted snapshot etl
    birth prev previous next expiry expiration
""")
DURATION = keys("duration length elapsed travel wait seconds secs sec minutes mins min duración durée dauer")

# Places that outrank a row's coordinates, and places that count only where there are no coordinates.
ZONE = keys("""
    zone station kiosk dock community taz h3 estación estação stazione stacja emplacement asema 대여소 站点
    場站
""")
AREA = keys("""
    area district region neighborhood neighbourhood location loc tract cell geohash stop node place hub site
    zona bezirk quartier barrio bairro borough
""")
PLACE = ZONE + AREA
ID = keys("id ids code number no nr num pk key uid uuid codigo numero nummer 번호 编号")
NAME = keys("name label nombre nome nom nimi 名称")
LATITUDE = keys("latitude lat latitud latitudine breitengrad breite широта 纬度 위도")
LONGITUDE = keys("longitude lon lng long longitud longitudine längengrad länge долгота 经度 경도")

COUNT = keys("""
    pickups ridership rides trips departures boardings entries journeys checkouts rentals hires starts taps
    validations riders count counts cnt demand anzahl fahrten viajes viagens
""")
# Words that may stand beside a count: `total_rides`, `number_of_trips`.
QUANTITY = keys("total sum number num nb n hourly estimated pickup ride trip")
TRIP = keys("trip ride rental journey order booking viaje recorrido")
# What a single trip measures.
MEASURE = keys("""
    fare fares tip tips toll tolls extra extras fee surcharge tax charge charges cost pay distance miles km
    speed
""")
# What describes a row, and neither counts nor places anything.
ATTRIBUTE = keys("""
    type category class status flag is has mode method age gender sex bike bicycle bici vehicle user member
    driver vendor base company capacity rating zip zipcode postal week weekday weekend dow holiday quarter
    minute index level unnamed avg average mean median rate ratio share pct percent temperature temp edad
    genero usuario
""")

PRICE = keys("price px prc pric kurs precio preço")
OPEN = keys("open opening")
CLOSE = keys("close closing")
ADJUSTED = keys("adj adjusted")
TICKER = keys("ticker symbol")
# Words that add nothing to the meaning of a name.
FILLER = keys("""
    the of de del da up off local utc gmt ms millis epoch unix dly daily cal calendar business trade trading
    today tpep lpep taxi transit rental details centroid complex census ciclo usd eur gbp usdt official
""")

_GROUPS = (START, END, TIME, OTHER_TIME, DURATION, PLACE, ID, NAME, LATITUDE, LONGITUDE, COUNT, QUANTITY)
_GROUPS_OF_OTHER_COLUMNS = (TRIP, MEASURE, ATTRIBUTE, PRICE, OPEN, CLOSE, ADJUSTED, TICKER, FILLER)
KNOWN = frozenset({"to", "do"}.union(*_GROUPS, *_GROUPS_OF_OTHER_COLUMNS))
