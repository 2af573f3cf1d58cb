"""Sum one file of trips or counts up by hour and place, in one pass through DuckDB."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tasks.product import Product
from tasks.sources.options import ReadOptions
from tasks.sources.pickups import tlc
from tasks.sources.pickups.layout import Layout, find_columns, find_counts
from tasks.sources.pickups.tables import SITES, TALLIES
from tasks.sources.pickups.time_axis import bin_width, is_stray
from tasks.sources.reasons import IDENTICAL_TRIP, OTHER_COMPANY
from tasks.sources.tables import limits, vocabulary
from tasks.sources.tables.errors import UnreadableError
from tasks.sources.tables.labels import MISSING, counted, identifier, listed, respell, tidy
from tasks.sources.tables.numbers import Numbers
from tasks.sources.tables.reading import Reading, read_file, require_rows
from tasks.sources.tables.table import Table, literal
from tasks.sources.tables.times import Times, drop_untimed, plausible, read_times

NO_ZONE, NO_POSITION, NO_COUNT = "no zone", "no position", "no readable count"
# Cells of a thousandth of a degree are about 100 m wide: a city block, and far smaller than any zone.
_CELLS_PER_DEGREE = 1000


@dataclass(frozen=True)
class Part:
    tallies: pd.DataFrame
    sites: pd.DataFrame
    holds_counts: bool
    bin_hours: int
    tlc_zones: bool
    timezone: str | None


def ingest(path: Path, shown: str, options: ReadOptions) -> Product:
    """Return TALLIES and SITES. With the dropped rows, the tallies account for every row of the file."""
    return product_of(read_file(path, shown, options, read_table))


def product_of(reading: Reading[Part]) -> Product:
    parts = reading.parts
    tallies = pd.concat([part.tallies for part in parts] or [TALLIES.schema.empty_table().to_pandas()])
    sites = pd.concat([part.sites for part in parts] or [pd.DataFrame()])
    return reading.product(
        {TALLIES: tallies, SITES: sites},
        tallies["rows"].sum(),
        tallies.time[~is_stray(tallies)],
        holds_counts=any(part.holds_counts for part in parts),
        bin_hours=int(np.lcm.reduce([1, *(part.bin_hours for part in parts)])),
        tlc_zones=any(part.tlc_zones for part in parts),
        timezone=next((part.timezone for part in parts if part.timezone), None),
    )


def read_table(table: Table) -> Part:
    require_rows(table)
    layout = find_columns(table)
    times = read_times(table, layout.time, "month-first" if tlc.writes_month_first(table) else None)
    layout = find_counts(table, layout, times)
    timezone = _timezone(table, times)
    _keep_company(table)
    if table.options.drop_duplicates and not layout.holds_counts:
        _restrict(table, f"(SELECT DISTINCT * FROM {table.rows})", IDENTICAL_TRIP)
    hour = f"date_trunc('hour', {times.local(timezone, table.options.data_timezone)})"
    tallies = _tally_wide(table, layout, hour) if layout.wide else _tally_long(table, layout, hour)
    untimed = tallies.time.isna()
    drop_untimed(table, times, int(tallies["rows"][untimed].sum()), int(tallies["rows"].sum()))
    tallies = _drop(table, tallies, untimed, None)
    tallies = _drop(table, tallies, tallies.pickups.isna(), NO_COUNT)
    if not layout.wide:
        place, reason = (tallies.zone, NO_ZONE) if layout.zone else (tallies.lat, NO_POSITION)
        tallies = _drop(table, tallies, place.isna(), reason)
    width = bin_width(tallies.time)
    return Part(
        tallies,
        _sites(table, layout),
        layout.holds_counts,
        width if layout.holds_counts or width == 24 else 1,
        layout.zone is not None and tlc.names_zones(layout.zone),
        timezone or (tlc.TIMEZONE if tlc.is_own_layout(table) and not times.offsets else None),
    )


def _timezone(table: Table, times: Times) -> str | None:
    """The zone to move times to, or None to keep the clock as it is written."""
    if known := table.options.local_timezone or times.timezone:
        return known
    is_mixed = max(times.offsets, default=0) - min(times.offsets, default=0) > 60
    if tlc.is_own_layout(table) and (is_mixed or times.is_utc or table.options.data_timezone):
        table.notes.append(
            f"times were moved to {tlc.TIMEZONE}, as the layout is TLC's. --local-timezone names another."
        )
        return tlc.TIMEZONE
    if is_mixed:
        raise UnreadableError(
            "its times have offsets that lie hours apart, so they do not show the local clock. "
            "Name the city's time zone, as in --local-timezone Europe/Lisbon."
        )
    if times.is_utc:
        table.notes.append(
            "times are in UTC, so windows follow UTC. Name the city's zone with --local-timezone."
        )
    return None


def _keep_company(table: Table) -> None:
    if not table.options.company:
        return
    column = table.find(vocabulary.COMPANY + tlc.BASE_COLUMNS)
    if column is None:
        raise UnreadableError(f"it has no column of companies. {table.describe()} Leave out --company.")
    names = [name.strip() for name in table.options.company.split(",")]
    codes = [code for name in names for code in tlc.COMPANIES.get(name.lower(), "").split()]
    wanted = ", ".join(f"upper({literal(value)})" for value in names + codes)
    if not _restrict(
        table, f"(FROM {table.rows} WHERE upper(trim({column.text})) IN ({wanted}))", OTHER_COMPANY
    ):
        table.notes.append(
            f"no trip is by {table.options.company}; {column.name!r} holds {listed(sorted(set(column.sample)), 5)}."
        )


def _restrict(table: Table, rows: str, reason: str) -> int:
    """Narrow the table to `rows`, and return how many those are."""
    before = table.count()
    table.rows = rows
    after = table.count()
    table.drop(reason, before - after)
    return after


def _drop(table: Table, tallies: pd.DataFrame, unwanted: pd.Series, reason: str | None) -> pd.DataFrame:
    if not unwanted.any():
        return tallies
    if reason:
        table.drop(reason, tallies["rows"][unwanted].sum())
    return tallies[~unwanted]


def _tally_long(table: Table, layout: Layout, hour: str) -> pd.DataFrame:
    place = f"{layout.zone.sql} AS zone" if layout.zone else _position(table, layout, _CELLS_PER_DEGREE)
    if layout.count:
        count = Numbers(table, [layout.count], usually_whole=True).of(layout.count)
        values = f"SELECT {hour} AS hour, {place}, {count} AS amount FROM {table.rows}"
        sums = f"""SELECT * EXCLUDE (amount), {_SOUND} AS sound, {_TOTAL} AS pickups, count(*) AS rows
            FROM ({values}) GROUP BY ALL"""
        pickups = "pickups"
    else:
        sums, pickups = (
            f"SELECT {hour} AS hour, {place}, count(*) AS rows FROM {table.rows} GROUP BY ALL",
            "rows",
        )
    places = "CAST(zone AS VARCHAR) AS zone" if layout.zone else "point.lat AS lat, point.lon AS lon"
    tallies = table.query(
        f"SELECT {plausible('hour')} AS time, {places}, CAST({pickups} AS DOUBLE) AS pickups, rows FROM ({sums})"
    )
    if not layout.zone:
        return tallies.assign(zone=None).sort_values(["time", "lat", "lon"])
    tallies["zone"] = respell(tallies.zone, _zone_id)
    if len(tallies.zone.cat.categories) > limits.MAX_PLACES:
        raise UnreadableError(
            f"the column {layout.zone.name!r} has more than {limits.MAX_PLACES:,} zones, which is the limit. "
            "Name another with --node-column, or use --lat-column and --lon-column."
        )
    return tallies.assign(lat=np.nan, lon=np.nan).sort_values(["time", "zone", "pickups", "rows"])


# Decimals add up to the same sum in any order; doubles do not.
_SOUND = "coalesce(amount BETWEEN 0 AND 1e11, false)"
_TOTAL = f"CAST(sum(CAST(CASE WHEN {_SOUND} THEN amount END AS DECIMAL(18, 6))) AS DOUBLE)"


def _tally_wide(table: Table, layout: Layout, hour: str) -> pd.DataFrame:
    numbers = Numbers(table, layout.wide, usually_whole=True)
    cell, is_text = numbers.unnested(layout.wide)
    cells = f"""SELECT {plausible("hour")} AS time, unnest(range({len(layout.wide)})) AS zone, {cell} AS cell
        FROM (SELECT {hour} AS hour, * FROM {table.rows})"""
    blanks = ", ".join(map(literal, sorted(MISSING)))
    is_filled = f"lower(trim(CAST(cell AS VARCHAR))) NOT IN ({blanks})"
    sums = table.query(f"""
        SELECT time, zone, {_TOTAL} AS pickups, count(*) AS rows, count_if({is_filled} AND NOT {_SOUND}) AS unread
        FROM (SELECT *, {numbers.of_cell("cell", is_text)} AS amount FROM ({cells})) GROUP BY ALL ORDER BY ALL""")
    if unread := int(sums.unread[sums.time.notna()].sum()):
        table.notes.append(
            f"{counted(unread, 'cell')} with no readable count of zero or more counted as zero."
        )
    lines = (
        sums.groupby("time", dropna=False).agg(pickups=("pickups", "max"), rows=("rows", "max")).reset_index()
    )
    lines["pickups"] *= 0  # Null stays null: no zone has a count at that time.
    zones = sums[sums.pickups.notna()].assign(rows=0)
    zones["zone"] = respell(zones.zone, lambda position: identifier(layout.wide[int(position)].name))
    return pd.concat([lines, zones], ignore_index=True).assign(lat=np.nan, lon=np.nan)


def _position(table: Table, layout: Layout, steps_per_degree: int) -> str:
    """SQL for `point`, a rounded position. It is null off the globe, and at 0,0, where receivers put no fix."""
    assert layout.lat and layout.lon
    numbers = Numbers(table, [layout.lat, layout.lon])
    both = f"[{{'lat': {numbers.of(layout.lat)}, 'lon': {numbers.of(layout.lon)}}}]"
    # The nudge keeps a point on a cell's edge in one cell, whether it was stored as text or as a float.
    lat, lon = (
        f"floor(p.{name} * {steps_per_degree} + 0.505) / {steps_per_degree}" for name in ("lat", "lon")
    )
    is_sound = "abs(p.lat) <= 90 AND abs(p.lon) <= 180 AND abs(p.lat) + abs(p.lon) > 0.01"
    return f"list_transform({both}, lambda p: CASE WHEN {is_sound} THEN {{'lat': {lat}, 'lon': {lon}}} END)[1] AS point"


def _zone_id(text: str) -> str | None:
    zone = identifier(text)
    return None if zone.lower() in MISSING or (zone.startswith("#") and zone.endswith(("!", "?"))) else zone


def _sites(table: Table, layout: Layout) -> pd.DataFrame:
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
