"""Put the tallies of all files together as dense counts by bin and node."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import COUNTS, DENSITY, OUTLINES, PLACES
from graphtide.tasks.common.settings import Period
from graphtide.tasks.common.words import listed
from graphtide.tasks.io.tables import limits
from graphtide.tasks.io.tables.ledger import Ledger
from graphtide.tasks.io.zones.outlines import outline_table
from graphtide.tasks.sources.pickups.cleaning import gather
from graphtide.tasks.sources.pickups.deliveries import drop_repeated_deliveries
from graphtide.tasks.sources.pickups.density import density_table
from graphtide.tasks.sources.pickups.options import PickupOptions
from graphtide.tasks.sources.pickups.places import assign_nodes
from graphtide.tasks.sources.pickups.records import PickupData, PickupFile
from graphtide.tasks.sources.pickups.time_axis import observed_bins, snap

Pieces = Sequence[tuple[str, Product[PickupFile]]]


def assemble(
    pieces: Pieces,
    period: Period,
    options: PickupOptions,
    zone_file: Path | None = None,
    excluded: Sequence[str] = (),
) -> Product[PickupData]:
    """Return COUNTS, PLACES and any OUTLINES and DENSITY, with an account of every raw row."""
    ledger = Ledger(pieces)
    tallies, sites = gather(ledger)
    ledger.require(tallies)
    tallies = ledger.keep_period(tallies, tallies.time, period)
    tallies = drop_repeated_deliveries(tallies, ledger)
    width = _bin_hours(tallies, ledger)
    _check_span(tallies, ledger)
    _warn_of_overlap(tallies, ledger)
    tallies = tallies.assign(time=snap(tallies.time, width))
    timezones = {file.timezone for file in ledger.files if file.timezone}
    bins = observed_bins(tallies.groupby("time").pickups.sum(), width, min(timezones, default=None))

    density = density_table(tallies)
    tallies, places = assign_nodes(tallies, sites, options, zone_file, ledger, excluded)
    ledger.require(tallies)
    ledger.check_nodes(len(places), "Group the zones with --zones N and a --zone-file.")
    if len(bins) * len(places) > limits.MAX_COUNTS:
        raise InputError(
            f"{len(bins):,} bins of {len(places):,} zones are more than {limits.MAX_COUNTS:,} counts, "
            "which is the limit. Shorten the period with --start and --end, or lower --zones."
        )
    tables = {COUNTS: _dense(tallies, bins, places.node), PLACES: places}
    if not (outlines := outline_table(places)).empty:
        tables[OUTLINES] = outlines
    if not density.empty:
        tables[DENSITY] = density
    record = PickupData(**vars(ledger.record(bins.to_series())), bin_hours=width)
    return Product.of(tables, record, ledger.all_warnings())


def _bin_hours(tallies: pd.DataFrame, ledger: Ledger[PickupFile]) -> int:
    widths = {ledger.paths[piece]: ledger.files[piece].bin_hours for piece in tallies.piece.unique()}
    width = int(np.lcm.reduce(list(widths.values())))
    if width == 24:
        raise InputError(
            f"{max(sorted(widths), key=widths.__getitem__)}: it has one time a day, but windows need the "
            "time of day. Give trips, or counts in bins of 12 hours or less; --time-column names another."
        )
    if len(set(widths.values())) > 1:
        ledger.warnings.append(f"The files have bins of different widths; all were summed to {width} hours.")
    return width


def _check_span(tallies: pd.DataFrame, ledger: Ledger[PickupFile]) -> None:
    first, last = tallies.time.min().date(), tallies.time.max().date()
    if (last - first).days > 365.25 * limits.MAX_PICKUP_YEARS:
        raise InputError(
            f"{listed(sorted(ledger.paths), 3)}: the pickups run from {first} to {last}, and the limit is "
            f"{limits.MAX_PICKUP_YEARS} years. Choose a period with --start and --end."
        )


def _warn_of_overlap(tallies: pd.DataFrame, ledger: Ledger[PickupFile]) -> None:
    """Trips of two fleets add up, but the same trips or the same counts given twice are a mistake."""
    hourly = tallies.groupby(["piece", "time"]).pickups.sum()
    twins: dict[bytes, list[str]] = {}
    for piece, totals in hourly.groupby("piece"):
        signature = totals.index.get_level_values("time").to_numpy().tobytes() + totals.to_numpy().tobytes()
        twins.setdefault(signature, []).append(ledger.paths[piece])
    for paths in sorted(sorted(paths) for paths in twins.values() if len(paths) > 1):
        ledger.warnings.append(
            f"{listed(paths)} seem to hold the same pickups, and were added up. Give only one."
        )
    of_counts = [piece for piece, file in enumerate(ledger.files) if file.holds_counts]
    if len(of_counts) > 1:
        counts = tallies[tallies.piece.isin(of_counts) & tallies.zone.notna()]
        counts = counts.drop_duplicates(["piece", "time", "zone"])
        repeated = counts.piece[counts.duplicated(["time", "zone"], keep=False)].unique()
        if len(repeated):
            paths = sorted(ledger.paths[piece] for piece in repeated)
            ledger.warnings.append(
                f"{listed(paths)} have counts for the same times and zones, which were added up."
            )


def _dense(tallies: pd.DataFrame, bins: pd.DatetimeIndex, nodes: pd.Series) -> pd.DataFrame:
    sums = tallies.groupby(["time", "zone"], observed=True).pickups.sum().round(6).unstack(fill_value=0.0)
    grid = sums.set_axis(sums.columns.astype(object), axis=1).reindex(
        index=bins, columns=nodes, fill_value=0.0
    )
    return pd.DataFrame(
        {
            "time": bins.repeat(len(nodes)),
            "node": pd.Categorical.from_codes(np.tile(np.arange(len(nodes)), len(bins)), nodes),
            "pickups": grid.to_numpy().ravel(),
        }
    )
