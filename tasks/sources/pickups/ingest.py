"""Aggregate one file of trips or counts by hour and place, in one pass through DuckDB."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from graphtide.tasks.common.product import Product
from graphtide.tasks.common.reasons import IDENTICAL_TRIP, OTHER_COMPANY
from graphtide.tasks.common.words import listed
from graphtide.tasks.io.tables import vocabulary
from graphtide.tasks.io.tables.errors import UnreadableError
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.io.tables.reading import Reading, read_file, require_rows
from graphtide.tasks.io.tables.table import Table, literal
from graphtide.tasks.io.tables.times import Times, drop_untimed, read_times
from graphtide.tasks.sources.pickups import tlc
from graphtide.tasks.sources.pickups.layout import complete_layout, find_columns
from graphtide.tasks.sources.pickups.records import PickupFile
from graphtide.tasks.sources.pickups.tables import SITES, TALLIES
from graphtide.tasks.sources.pickups.tally import find_sites, tally_long, tally_wide
from graphtide.tasks.sources.pickups.time_axis import bin_width, is_stray

NO_ZONE, NO_POSITION, NO_COUNT = "no zone", "no position", "no readable count"


@dataclass(frozen=True)
class Part:
    tallies: pd.DataFrame
    sites: pd.DataFrame
    holds_counts: bool
    bin_hours: int
    tlc_zones: bool
    timezone: str | None


def ingest(path: Path, shown: str, options: ReadOptions) -> Product[PickupFile]:
    """Return TALLIES and SITES. With the dropped rows, the tallies account for every row of the file."""
    return product_of(read_file(path, shown, options, read_table))


def product_of(reading: Reading[Part]) -> Product[PickupFile]:
    parts = reading.parts
    numbered = [part.tallies.assign(part=np.int32(number)) for number, part in enumerate(parts)]
    tallies = pd.concat(numbered or [TALLIES.schema.empty_table().to_pandas()])
    sites = pd.concat([part.sites for part in parts] or [pd.DataFrame()])
    record = PickupFile(
        **vars(reading.record(tallies["rows"].sum(), tallies.time[~is_stray(tallies)])),
        holds_counts=any(part.holds_counts for part in parts),
        bin_hours=int(np.lcm.reduce([1, *(part.bin_hours for part in parts)])),
        tlc_zones=any(part.tlc_zones for part in parts),
        timezone=next((part.timezone for part in parts if part.timezone), None),
    )
    return Product.of({TALLIES: tallies, SITES: sites}, record)


def read_table(table: Table) -> Part:
    require_rows(table)
    layout = find_columns(table)
    times = read_times(table, layout.time, "month-first" if tlc.writes_month_first(table) else None)
    layout = complete_layout(table, layout, times)
    table.record_meanings(
        time=layout.time.date, clock=layout.time.clock, zone=layout.zone, label=layout.label
    )
    table.record_meanings(lat=layout.lat, lon=layout.lon, count=layout.count)
    if layout.wide:
        table.meanings["counts"] = "one column for each zone"
    timezone = _timezone(table, times)
    _filter_company(table)
    if table.options.drop_duplicates and not layout.holds_counts:
        _restrict(table, f"(SELECT DISTINCT * FROM {table.rows})", IDENTICAL_TRIP)
    time = times.local(timezone, table.options.data_timezone)
    tallies = tally_wide(table, layout, time) if layout.wide else tally_long(table, layout, time)
    untimed = tallies.time.isna()
    drop_untimed(table, times, int(tallies["rows"][untimed].sum()), int(tallies["rows"].sum()))
    tallies = _drop(table, tallies, untimed, None)
    tallies = _drop(table, tallies, tallies.pickups.isna(), NO_COUNT)
    if not layout.wide:
        is_nowhere = tallies.zone.isna() & tallies.lat.isna()
        tallies = _drop(table, tallies, is_nowhere, NO_ZONE if layout.zone else NO_POSITION)
    width = bin_width(tallies.time)
    return Part(
        tallies,
        find_sites(table, layout),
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


def _filter_company(table: Table) -> None:
    if not table.options.company:
        return
    column = table.find(vocabulary.COMPANY + tlc.BASE_COLUMNS)
    if column is None:
        raise UnreadableError(f"it has no column of companies. {table.describe()} Leave out --company.")
    names = [name.strip() for name in table.options.company.split(",")]
    codes = [tlc.LICENCES[name.lower()] for name in names if name.lower() in tlc.LICENCES]
    if tlc.LICENCES["uber"] in codes and column.key in tlc.BASE_COLUMNS:
        codes += tlc.UBER_BASES
        table.notes.append(
            "Uber's trips were identified by dispatching base, using its bases of 2014 and 2015. "
            "Add any later bases to --company."
        )
    wanted = ", ".join(f"upper({literal(value)})" for value in names + codes)
    if not _restrict(
        table, f"(FROM {table.rows} WHERE upper(trim({column.text})) IN ({wanted}))", OTHER_COMPANY
    ):
        table.notes.append(
            f"no trip is by {table.options.company}; "
            f"{column.name!r} holds {listed(sorted(set(column.sample)), 5)}."
        )


def _restrict(table: Table, rows: str, reason: str) -> int:
    """Narrow the table to `rows`, and return how many those are."""
    before = table.count()
    table.restrict(rows)
    after = table.count()
    table.drop(reason, before - after)
    return after


def _drop(table: Table, tallies: pd.DataFrame, unwanted: pd.Series, reason: str | None) -> pd.DataFrame:
    if not unwanted.any():
        return tallies
    if reason:
        table.drop(reason, tallies["rows"][unwanted].sum())
    return tallies[~unwanted]
