"""The queries that aggregate a table by hour and place. Text is cleaned afterwards, on far fewer rows."""

import numpy as np
import pandas as pd

from graphtide.tasks.common.words import counted
from graphtide.tasks.io.tables import limits
from graphtide.tasks.io.tables.errors import UnreadableError
from graphtide.tasks.io.tables.labels import MISSING, identifier, respell, tidy
from graphtide.tasks.io.tables.numbers import Numbers
from graphtide.tasks.io.tables.table import Table, literal
from graphtide.tasks.io.tables.times import plausible
from graphtide.tasks.io.tables.wide import stack
from graphtide.tasks.sources.pickups.count_column import find_trip_id
from graphtide.tasks.sources.pickups.layout import Layout
from graphtide.tasks.sources.pickups.tables import CELLS_PER_DEGREE, SITES, SPOTS_PER_SIDE

# Decimals add up to the same sum in any order; doubles do not.
_SOUND = "coalesce(amount BETWEEN 0 AND 1e11, false)"
_TOTAL = f"CAST(sum(CAST(CASE WHEN {_SOUND} THEN amount END AS DECIMAL(18, 6))) AS DOUBLE)"
_BLANKS = ", ".join(map(literal, sorted(MISSING)))
# The second within the hour, whatever fraction of it a file adds.
_SECOND = "epoch_us(time) // 1000000 % 3600"
# One of a tally's spots, chosen by a hash that changes with the hour, so that none is favoured.
_ANY_SPOT = "min((hash(point.spot, date_trunc('hour', time)) >> 48)::INTEGER * 256 + point.spot) % 256"


def tally_long(table: Table, layout: Layout, time: str) -> pd.DataFrame:
    """A row's coordinates count where it has no zone."""
    rows = table.rows_and_blanks or table.rows
    cells, keys, places = [f"{time} AS time"], ["date_trunc('hour', time) AS hour"], []
    if layout.zone:
        cells.append(f"{layout.zone.sql} AS zone")
        keys.append("zone")
        places.append("CAST(zone AS VARCHAR) AS zone")
    if layout.lat:
        point = _position(table, layout, CELLS_PER_DEGREE, with_spot=True)
        if layout.zone:
            point = f"CASE WHEN coalesce(lower(trim({layout.zone.text})), '') IN ({_BLANKS}) THEN {point} END"
        cells.append(f"{point} AS point")
        keys.append(f"point.lat AS lat, point.lon AS lon, {_ANY_SPOT} AS spot")
        places.append("lat, lon, coalesce(spot, 0)::UTINYINT AS spot")
    if layout.count:
        cells.append(f"{Numbers(table, [layout.count], usually_whole=True).of(layout.count)} AS amount")
        totals = f"{_SOUND} AS sound, {_TOTAL} AS pickups, 0::UINTEGER AS checksum"
    else:
        trip = find_trip_id(table)
        cells += [f"{trip.text} AS trip"] if trip else []
        digest = f"hash({_SECOND}, trip)" if trip else f"hash({_SECOND})"
        totals = f"count(*) AS pickups, bit_xor(({digest} >> 32)::UINTEGER) AS checksum"
    values = f"SELECT {', '.join(cells)} FROM {rows}"
    sums = f"SELECT {', '.join(keys)}, {totals}, count(*) AS rows FROM ({values}) GROUP BY ALL"
    tallies = table.query(
        f"""SELECT {plausible("hour")} AS time, {", ".join(places)}, pickups::DOUBLE AS pickups, rows,
            coalesce(checksum, 0) AS checksum FROM ({sums}) {"ORDER BY ALL" if layout.lat else ""}"""
    )
    maybe_blank = tallies[[name for name in ("time", "zone", "lat") if name in tallies]].isna().all(axis=1)
    if maybe_blank.any():
        tallies.loc[maybe_blank.idxmax(), "rows"] -= table.count_blanks()
    if not layout.zone:
        return tallies.assign(zone=None)
    if not layout.lat:
        tallies = _by_time_and_zone(tallies).assign(lat=np.nan, lon=np.nan, spot=0)
    tallies["zone"] = respell(tallies.zone, _zone_id)
    if len(tallies.zone.cat.categories) > limits.MAX_PLACES:
        raise UnreadableError(
            f"the column {layout.zone.name!r} has more than {limits.MAX_PLACES:,} zones, which is "
            "the limit. Name another with --node-column, or use --lat-column and --lon-column."
        )
    return tallies


def _by_time_and_zone(tallies: pd.DataFrame) -> pd.DataFrame:
    """Sort on one whole number, which takes a fraction of the time that sorting on text does."""
    codes, zones = pd.factorize(tallies.zone, sort=True)
    hours = tallies.time.to_numpy("datetime64[us]").view(np.int64) // 3_600_000_000
    order = np.argsort(hours * (len(zones) + 1) + codes)
    return tallies.assign(zone=pd.Categorical.from_codes(codes, zones)).take(order)


def tally_wide(table: Table, layout: Layout, time: str) -> pd.DataFrame:
    numbers = Numbers(table, layout.wide, usually_whole=True)
    cells = stack(table, f"date_trunc('hour', {time})", {"amount": layout.wide}, numbers)
    is_filled = f"lower(trim(CAST(amount_cell AS VARCHAR))) NOT IN ({_BLANKS})"
    sums = table.query(f"""
        SELECT time, node AS zone, {_TOTAL} AS pickups, count(*) AS rows,
            count(*) FILTER ({is_filled} AND NOT {_SOUND}) AS unread,
            count(*) FILTER (amount IS NULL) AS blank
        FROM {cells}
        GROUP BY ALL ORDER BY ALL""")
    if unread := int(sums.unread[sums.time.notna()].sum()):
        table.notes.append(
            f"{counted(unread, 'cell')} with no readable count of zero or more counted as zero."
        )
    elif (sums.pickups == 0).any() and (blank := int(sums.blank[sums.time.notna()].sum())):
        # In a table that has explicit zeros, a blank may be a missing value.
        table.notes.append(f"{counted(blank, 'empty cell')} counted as zero, unless the whole row is empty.")
    lines = (
        sums.groupby("time", dropna=False).agg(pickups=("pickups", "max"), rows=("rows", "max")).reset_index()
    )
    lines["pickups"] *= 0  # Null stays null: no zone has a count at that time.
    zones = sums[sums.pickups.notna()].assign(rows=0)
    zones["zone"] = respell(zones.zone, lambda position: identifier(layout.wide[int(position)].name))
    return pd.concat([lines, zones], ignore_index=True).assign(lat=np.nan, lon=np.nan, checksum=0, spot=0)


def _position(table: Table, layout: Layout, steps_per_degree: int, *, with_spot: bool = False) -> str:
    """SQL for a rounded position. It is null off the globe, and at 0,0, which means no GPS fix."""
    assert layout.lat and layout.lon
    numbers = Numbers(table, [layout.lat, layout.lon])
    both = f"[{{'lat': {numbers.of(layout.lat)}, 'lon': {numbers.of(layout.lon)}}}]"
    # The offset keeps a point on a cell's edge in one cell, whether it was stored as text or as a float.
    steps = [f"(p.{name} * {steps_per_degree} + 0.505)" for name in ("lat", "lon")]
    lat, lon = (f"floor({step}) / {steps_per_degree}" for step in steps)
    row, column = (f"floor({SPOTS_PER_SIDE} * ({step} - floor({step})))" for step in steps)
    spot = f", 'spot': ({row} * {SPOTS_PER_SIDE} + {column})::INTEGER" if with_spot else ""
    is_sound = "abs(p.lat) <= 90 AND abs(p.lon) <= 180 AND abs(p.lat) + abs(p.lon) > 0.01"
    point = f"CASE WHEN {is_sound} THEN {{'lat': {lat}, 'lon': {lon}{spot}}} END"
    return f"list_transform({both}, lambda p: {point})[1]"


def _zone_id(text: str) -> str | None:
    zone = identifier(text)
    return None if zone.lower() in MISSING or (zone.startswith("#") and zone.endswith(("!", "?"))) else zone


def find_sites(table: Table, layout: Layout) -> pd.DataFrame:
    """Each zone's commonest label and position, where the table gives them."""
    if layout.zone is None or not (layout.label or layout.lat):
        return SITES.schema.empty_table().to_pandas()
    label = layout.label.text if layout.label else "NULL"
    point = _position(table, layout, 10_000) if layout.lat else "NULL::STRUCT(lat DOUBLE, lon DOUBLE)"
    sites = table.query(f"""
        SELECT zone, label, point.lat AS lat, point.lon AS lon
        FROM (SELECT {layout.zone.text} AS zone, {label}::VARCHAR AS label, {point} AS point, count(*) AS rows
              FROM {table.rows} GROUP BY ALL)
        QUALIFY row_number() OVER (PARTITION BY zone ORDER BY point IS NULL, rows DESC, label, point) = 1
        ORDER BY zone""")
    return sites.assign(zone=respell(sites.zone, _zone_id), label=respell(sites.label, tidy)).dropna(
        subset="zone"
    )
