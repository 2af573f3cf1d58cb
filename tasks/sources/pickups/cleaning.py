"""Drop the tallies that are outliers in time or in space."""

import numpy as np
import pandas as pd

from graphtide.tasks.io.tables.labels import respell
from graphtide.tasks.io.tables.ledger import Ledger
from graphtide.tasks.io.zones.table import on_sphere
from graphtide.tasks.sources.pickups import tlc
from graphtide.tasks.sources.pickups.records import PickupFile
from graphtide.tasks.sources.pickups.stations import place_at_stations, spellings_of_zones
from graphtide.tasks.sources.pickups.tables import SITES, TALLIES
from graphtide.tasks.sources.pickups.time_axis import is_stray

# A point is far outside the city beyond both this distance from its middle and this many times
# the distance that holds three quarters of the pickups. The first keeps airports; the second, wide regions.
_CITY_KM, _CITY_SPREADS = 50.0, 5.0


def gather(ledger: Ledger[PickupFile]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tallies and sites of all files, with one spelling for each zone and without stray dates."""
    tallies, sites = ledger.gather(TALLIES), ledger.gather(SITES)
    spellings = spellings_of_zones(tallies, sites, ledger)
    tallies["zone"] = respell(tallies.zone, spellings.get)
    sites["zone"] = sites.zone.map(spellings)
    return ledger.drop(tallies, is_stray(tallies), "stray date"), sites


def drop_unknown_zones(tallies: pd.DataFrame, ledger: Ledger[PickupFile], placed: set[str]) -> pd.DataFrame:
    """Drop TLC's two ids for an unknown zone, unless the ids or the zone file are of another city."""
    zones = set(tallies.zone.dropna().unique())
    unknown = sorted(zones & set(tlc.UNKNOWN_ZONES) - placed)
    if not unknown or not tlc.could_be_zones(zones):
        return tallies
    tlc_pieces = [piece for piece, file in enumerate(ledger.files) if file.tlc_zones]
    if not tlc_pieces and not placed:
        ledger.warnings.append(
            f"Kept zone {' and '.join(unknown)}. If these are TLC's ids for an unknown place, "
            "give TLC's --zone-file to drop them."
        )
    return ledger.drop(tallies, tallies.zone.isin(unknown) & tallies.piece.isin(tlc_pieces), "unknown zone")


def place_or_drop_points(
    tallies: pd.DataFrame, sites: pd.DataFrame, ledger: Ledger[PickupFile]
) -> pd.DataFrame:
    """For data without a zone file to place its coordinates."""
    return drop_far_points(place_at_stations(tallies, sites, ledger, _CITY_KM), ledger)


def drop_far_points(tallies: pd.DataFrame, ledger: Ledger[PickupFile]) -> pd.DataFrame:
    is_point = tallies.lat.notna().to_numpy()
    if not is_point.any():
        return tallies
    by_cell = tallies[["lat", "lon", "rows"]][is_point].groupby(["lat", "lon"], sort=False)
    cells = by_cell["rows"].sum().reset_index()
    weights = cells["rows"].to_numpy()
    positions = on_sphere(cells.lat.to_numpy(), cells.lon.to_numpy())
    middle = np.quantile(positions, 0.5, axis=0, weights=weights, method="inverted_cdf")
    distances = np.linalg.norm(positions - middle, axis=1)
    spread = np.quantile(distances, 0.75, weights=weights, method="inverted_cdf")
    is_far = np.zeros(len(tallies), dtype=bool)
    is_far[is_point] = (distances > max(_CITY_KM, _CITY_SPREADS * spread))[by_cell.ngroup()]
    return ledger.drop(tallies, is_far, "far outside the city")
