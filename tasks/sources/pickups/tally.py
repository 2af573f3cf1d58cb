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
from graphtide.tasks.sources.pickups.layout import Layout
from graphtide.tasks.sources.pickups.tables import SITES

# Cells of a thousandth of a degree are about 100 m wide: a city block, and far smaller than any zone.
_CELLS_PER_DEGREE = 1000
# Decimals add up to the same sum in any order; doubles do not.
_SOUND = "coalesce(amount BETWEEN 0 AND 1e11, false)"
_TOTAL = f"CAST(sum(CAST(CASE WHEN {_SOUND} THEN amount END AS DECIMAL(18, 6))) AS DOUBLE)"


def tally_long(table: Table, layout: Layout, hour: str) -> pd.DataFrame:
    place = f"{layout.zone.sql} AS zone" if layout.zone else _position(table, layout, _CELLS_PER_DEGREE)
    rows = table.rows_and_blanks or table.rows
    if layout.count:
        count = Numbers(table, [layout.count], usually_whole=True).of(layout.count)
        values = f"SELECT {hour} AS hour, {place}, {count} AS amount FROM {rows}"
        sums = f"""SELECT * EXCLUDE (amount), {_SOUND} AS sound, {_TOTAL} AS pickups, count(*) AS rows
            FROM ({values}) GROUP BY ALL"""
    else:
        sums = (
            f"SELECT {hour} AS hour, {place}, count(*) AS rows, count(*) AS pickups FROM {rows} GROUP BY ALL"
        )
    places = "CAST(zone AS VARCHAR) AS zone" if layout.zone else "point.lat AS lat, point.lon AS lon"
    tallies = table.query(
        f"SELECT {plausible('hour')} AS time, {places}, pickups::DOUBLE AS pickups, rows FROM ({sums}) "
        + ("" if layout.zone else "ORDER BY ALL")
    )
    maybe_blank = tallies.time.isna() & (tallies.zone if layout.zone else tallies.lat).isna()
    if maybe_blank.any():
        tallies.loc[maybe_blank.idxmax(), "rows"] -= table.count_blanks()
    if not layout.zone:
        return tallies.assign(zone=None)
    tallies = _by_time_and_zone(tallies)
    tallies["zone"] = respell(tallies.zone, _zone_id)
    if len(tallies.zone.cat.categories) > limits.MAX_PLACES:
        raise UnreadableError(
            f"the column {layout.zone.name!r} has more than {limits.MAX_PLACES:,} zones, which is "
            "the limit. Name another with --node-column, or use --lat-column and --lon-column."
        )
    return tallies.assign(lat=np.nan, lon=np.nan)


def _by_time_and_zone(tallies: pd.DataFrame) -> pd.DataFrame:
    """Sort on one whole number, which takes a fraction of the time that sorting on text does."""
    codes, zones = pd.factorize(tallies.zone, sort=True)
    order = np.argsort(pd.factorize(tallies.time, sort=True)[0] * (len(zones) + 1) + codes)
    return tallies.assign(zone=pd.Categorical.from_codes(codes, zones)).take(order)


def tally_wide(table: Table, layout: Layout, hour: str) -> pd.DataFrame:
    numbers = Numbers(table, layout.wide, usually_whole=True)
    cells = stack(table, hour, {"amount": layout.wide}, numbers)
    blanks = ", ".join(map(literal, sorted(MISSING)))
    is_filled = f"lower(trim(CAST(amount_cell AS VARCHAR))) NOT IN ({blanks})"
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
    return pd.concat([lines, zones], ignore_index=True).assign(lat=np.nan, lon=np.nan)


def _position(table: Table, layout: Layout, steps_per_degree: int) -> str:
    """SQL for `point`, a rounded position. It is null off the globe, and at 0,0, which means no GPS fix."""
    assert layout.lat and layout.lon
    numbers = Numbers(table, [layout.lat, layout.lon])
    both = f"[{{'lat': {numbers.of(layout.lat)}, 'lon': {numbers.of(layout.lon)}}}]"
    # The offset keeps a point on a cell's edge in one cell, whether it was stored as text or as a float.
    lat, lon = (
        f"floor(p.{name} * {steps_per_degree} + 0.505) / {steps_per_degree}" for name in ("lat", "lon")
    )
    is_sound = "abs(p.lat) <= 90 AND abs(p.lon) <= 180 AND abs(p.lat) + abs(p.lon) > 0.01"
    point = f"CASE WHEN {is_sound} THEN {{'lat': {lat}, 'lon': {lon}}} END"
    return f"list_transform({both}, lambda p: {point})[1] AS point"


def _zone_id(text: str) -> str | None:
    zone = identifier(text)
    return None if zone.lower() in MISSING or (zone.startswith("#") and zone.endswith(("!", "?"))) else zone


def find_sites(table: Table, layout: Layout) -> pd.DataFrame:
    """Each zone's commonest label and position, where the table gives them."""
    if layout.zone is None or not (layout.label or layout.lat):
        return SITES.schema.empty_table().to_pandas()
    label = layout.label.text if layout.label else "NULL"
    point = (
        _position(table, layout, 10_000) if layout.lat else "NULL::STRUCT(lat DOUBLE, lon DOUBLE) AS point"
    )
    sites = table.query(f"""
        SELECT zone, label, point.lat AS lat, point.lon AS lon
        FROM (SELECT {layout.zone.text} AS zone, {label}::VARCHAR AS label, {point}, count(*) AS rows
              FROM {table.rows} GROUP BY ALL)
        QUALIFY row_number() OVER (PARTITION BY zone ORDER BY point IS NULL, rows DESC, label, point) = 1
        ORDER BY zone""")
    return sites.assign(zone=respell(sites.zone, _zone_id), label=respell(sites.label, tidy)).dropna(
        subset="zone"
    )
