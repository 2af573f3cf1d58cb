"""Turn the places of tallies, zones or grid cells, into the nodes of the graph."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.reasons import EXCLUDED, QUIETER_ZONE
from graphtide.tasks.common.words import counted, listed
from graphtide.tasks.io.tables.labels import respell
from graphtide.tasks.io.tables.ledger import Ledger
from graphtide.tasks.io.zones.group import group_points, group_zones
from graphtide.tasks.io.zones.outlines import locate
from graphtide.tasks.io.zones.read import match_zones, read_zones
from graphtide.tasks.sources.pickups.cleaning import drop_far_points, drop_unknown_zones, place_or_drop_points
from graphtide.tasks.sources.pickups.options import PickupOptions
from graphtide.tasks.sources.pickups.records import PickupFile

_FEW_PICKUPS, _FEW_SHARE = 10, 0.05


def assign_nodes(
    tallies: pd.DataFrame,
    sites: pd.DataFrame,
    options: PickupOptions,
    zone_file: Path | None,
    ledger: Ledger[PickupFile],
    excluded: Sequence[str] = (),
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the tallies that have a node, with its id as `zone`, and the zone table of the nodes.

    An `excluded` zone is dropped here only if it would join a group. The check stage excludes nodes.
    """
    shown = options.zone_file or str(zone_file)
    zones = read_zones(zone_file, shown) if zone_file else None
    placed = set() if zones is None else set(zones.node[zones.lat.notna()])
    tallies = drop_unknown_zones(tallies, ledger, placed)
    if zones is None or not placed:
        tallies = place_or_drop_points(tallies, sites, ledger)
    elif zones.geometry.isna().any():  # Outlines define the city's extent, so they need no distance rule.
        tallies = drop_far_points(tallies, ledger)
    if zones is not None:
        ledger.warnings += zones.attrs.get("warnings", ())
        tallies = _onto_zone_file(tallies, zones, shown, ledger)
    if tallies.lat.notna().any():
        tallies, places = _group_points(tallies, options, ledger)
    else:
        tallies = _drop_quiet(tallies, _totals(tallies).loc[lambda total: total == 0], "no pickups", ledger)
        ledger.require(tallies[tallies.zone.notna()])
        places = _with_sites(zones, sites, _totals(tallies).index)
        if options.zones != "all" and len(_totals(tallies)) > options.zones:
            if places.lat.notna().any():
                unwanted = places.node[places.node.isin(excluded) | places.label.isin(excluded)]
                ledger.left_out |= dict.fromkeys(unwanted, EXCLUDED)
                ledger.left_out |= dict.fromkeys(places.label[places.label.isin(excluded)], EXCLUDED)
                tallies = ledger.drop(tallies, tallies.zone.isin(unwanted), EXCLUDED)
                ledger.require(tallies[tallies.zone.notna()], "Exclude fewer zones.")
            tallies, places = _reduce(tallies, places, options.zones, ledger)
    totals = _totals(tallies)
    few = totals[(totals < _FEW_PICKUPS) & (totals < _FEW_SHARE * totals.median())]
    tallies = _drop_quiet(tallies, few, f"fewer than {_FEW_PICKUPS} pickups", ledger)
    return tallies, places[places.node.isin(totals.index.difference(few.index))].sort_values("node")


def _totals(tallies: pd.DataFrame) -> pd.Series:
    totals = tallies.groupby("zone", observed=True).pickups.sum().round(6)
    return totals.set_axis(totals.index.astype(object)).sort_index()


def _drop_quiet(
    tallies: pd.DataFrame, quiet: pd.Series, reason: str, ledger: Ledger[PickupFile]
) -> pd.DataFrame:
    ledger.leave_out(dict.fromkeys(quiet.index, reason))
    return ledger.drop(tallies, tallies.zone.isin(quiet.index), f"zone with {reason}", named=True)


def _cells(tallies: pd.DataFrame) -> tuple[np.ndarray, pd.DataFrame]:
    """The distinct cells with their pickups, and the position of each tally's cell among them."""
    groups = tallies.groupby(["lat", "lon"])
    return groups.ngroup().to_numpy(), groups.pickups.sum().round(6).reset_index()


def _onto_zone_file(
    tallies: pd.DataFrame, zones: pd.DataFrame, shown: str, ledger: Ledger[PickupFile]
) -> pd.DataFrame:
    written = sorted(tallies.zone.dropna().unique())
    matches = match_zones(written, zones)
    if written and not matches:
        raise InputError(
            f"{shown}: none of its zones ({listed(zones.node, 3)}) is in the data ({listed(written, 3)}). "
            "Give the zone file that goes with the data."
        )
    absent = [zone for zone in written if zone not in matches]
    ledger.leave_out(dict.fromkeys(absent, "not in the zone file"))
    tallies = ledger.drop(tallies, tallies.zone.isin(absent), "zone not in the zone file")
    tallies = tallies.assign(zone=respell(tallies.zone, matches.get))
    is_point = tallies.lat.notna()
    if not is_point.any():
        return tallies
    if zones.lat.isna().all():
        raise InputError(
            f"{shown}: it does not say where its zones are. Give outlines or centroids, or no zone file."
        )
    positions, cells = _cells(tallies[is_point])
    located = tallies.zone.astype(object)
    located[is_point] = locate(cells.lat.to_numpy(), cells.lon.to_numpy(), zones)[positions]
    tallies = tallies.assign(zone=located, lat=np.nan, lon=np.nan)
    tallies = ledger.drop(tallies, is_point & located.isna(), "outside every zone")
    ledger.require(
        tallies, f"Check that {shown} covers the city, and that latitude and longitude are not swapped."
    )
    return tallies


def _group_points(
    tallies: pd.DataFrame, options: PickupOptions, ledger: Ledger[PickupFile]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    if tallies.lat.isna().any():
        by_zone, by_point = (
            min(ledger.paths[piece] for piece in tallies.piece[rows].unique())
            for rows in (tallies.lat.isna(), tallies.lat.notna())
        )
        raise InputError(
            f"{by_zone} has zones and {by_point} has coordinates. "
            "Give a --zone-file to join them, or run them apart."
        )
    if options.zones == "all":
        raise InputError(
            f"{min(ledger.paths)}: it has coordinates and no zones of its own for --zones all to keep. "
            "Give a number of zones, or a --zone-file."
        )
    positions, cells = _cells(tallies)
    grouping = group_points(cells.lat, cells.lon, cells.pickups, options.zones)
    if len(grouping.places) < options.zones:
        ledger.warnings.append(
            f"The pickups fill only {counted(len(grouping.places), 'zone')}, not {options.zones}."
        )
    return tallies.assign(zone=pd.Categorical(grouping.members)[positions]), grouping.places


def _with_sites(zones: pd.DataFrame | None, sites: pd.DataFrame, nodes: pd.Index) -> pd.DataFrame:
    """The zone file if it has positions. Otherwise what it and the data say about each zone."""
    if zones is not None and zones.lat.notna().any():
        return zones
    known = (
        sites.sort_values(["zone", "lat", "lon", "label"])
        .drop_duplicates("zone")
        .set_index("zone")
        .reindex(nodes)
    )
    labels = known.label if zones is None else zones.set_index("node").label.reindex(nodes)
    plain = nodes.map(lambda node: f"Zone {node}" if node.isdecimal() else node.replace("_", " "))
    return pd.DataFrame(
        {
            "node": nodes,
            "label": np.where(labels.fillna("") == "", plain, labels),
            "lat": known.lat.to_numpy(dtype=float),
            "lon": known.lon.to_numpy(dtype=float),
            "geometry": None,
        }
    )


def _reduce(
    tallies: pd.DataFrame, places: pd.DataFrame, count: int, ledger: Ledger[PickupFile]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Group the zones by proximity, or keep the busiest if nothing says where they are."""
    totals = _totals(tallies)
    if places.lat.isna().all():
        busiest = totals.sort_values(ascending=False, kind="stable")[:count]
        ledger.warnings.append(
            f"Nothing says where the zones are, so they were not grouped by proximity: "
            f"the {count} busiest of {len(totals):,} were kept, "
            f"with {busiest.sum() / totals.sum():.0%} of the pickups. "
            "Give a --zone-file with outlines or centroids to group them, or --zones all to keep each."
        )
        quieter = totals.index.difference(busiest.index)
        ledger.left_out |= dict.fromkeys(quieter, QUIETER_ZONE)
        return ledger.drop(tallies, tallies.zone.isin(quieter), QUIETER_ZONE), places
    grouping = group_zones(places, totals, count)
    groups = dict(zip(totals.index, grouping.members, strict=True))
    unplaced = [zone for zone, group in groups.items() if group is None]
    ledger.leave_out(dict.fromkeys(unplaced, "position unknown"))
    tallies = ledger.drop(tallies, tallies.zone.isin(unplaced), "zone whose position is unknown")
    return tallies.assign(zone=respell(tallies.zone, groups.get)), grouping.places
