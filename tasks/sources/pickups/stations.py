"""What the files say about their own zones, such as bicycle stations: which ids are one, and what is near."""

import numpy as np
import pandas as pd

from graphtide.tasks.common.words import counted, listed
from graphtide.tasks.io.tables.labels import restored_ids
from graphtide.tasks.io.tables.ledger import Ledger
from graphtide.tasks.io.zones.table import on_sphere
from graphtide.tasks.sources.pickups.records import PickupFile

# A station that is moved for roadworks stays within a few blocks.
_SAME_PLACE_KM = 0.5


def spellings_of_zones(
    tallies: pd.DataFrame, sites: pd.DataFrame, ledger: Ledger[PickupFile]
) -> dict[str, str]:
    """Each zone's one spelling. Letter case does not tell zones apart, nor do zeros that a spreadsheet drops.

    A file that has only names means the stations to which other files give those names.
    """
    zones = sorted(tallies.zone.dropna().unique())
    by_case: dict[str, str] = {}
    for zone in zones:
        by_case.setdefault(zone.casefold(), zone)
    restored = {
        number: original
        for number, original in restored_ids(zones).items()
        if not _are_two_zones(number, original, tallies, sites, ledger)
    }
    if restored:
        pairs = listed((f"{number} as {original}" for number, original in restored.items()), 5)
        ledger.warnings.append(f"Some zone ids differ only by zeros that a spreadsheet drops. Read {pairs}.")
    spellings = {zone: restored.get(zone) or by_case[zone.casefold()] for zone in zones}
    named = sites.assign(zone=sites.zone.map(spellings)).dropna(subset=["zone", "label"])
    named = named.drop_duplicates(["zone", "label"]).drop_duplicates("label", keep=False)
    named = named[
        named.label.isin(zones) & ~named.label.isin(named.zone) & named.label.str.contains(r"[^\d.]")
    ]
    return spellings | dict(zip(named.label, named.zone, strict=True))


def _are_two_zones(
    one: str, other: str, tallies: pd.DataFrame, sites: pd.DataFrame, ledger: Ledger[PickupFile]
) -> bool:
    """Positions decide, or else names, or else that one table of counts lists both at the same time."""
    first, second = (sites[sites.zone == zone] for zone in (one, other))
    if first.lat.notna().any() and second.lat.notna().any():
        here, there = (on_sphere(*site[["lat", "lon"]].dropna().to_numpy().T) for site in (first, second))
        is_far = np.linalg.norm(here[:, None] - there, axis=2).min() > _SAME_PLACE_KM
        if is_far or first.label.isna().all() or second.label.isna().all():
            return bool(is_far)
    names = [set(site.label.dropna().str.casefold()) for site in (first, second)]
    if all(names):
        return not names[0] & names[1]
    of_counts = np.flatnonzero([file.holds_counts for file in ledger.files])
    if not len(of_counts):
        return False
    both = tallies[tallies.zone.isin([one, other]) & tallies.piece.isin(of_counts)]
    return bool((both.groupby(["piece", "time"]).zone.nunique() > 1).any())


def place_at_stations(
    tallies: pd.DataFrame, sites: pd.DataFrame, ledger: Ledger[PickupFile], reach: float
) -> pd.DataFrame:
    """Count trips that have coordinates and no station at the nearest station within `reach` km."""
    is_point = tallies.lat.notna().to_numpy()
    if not is_point.any() or tallies.zone.isna().all():
        return tallies
    stations = sites[sites.zone.isin(tallies.zone.dropna().unique())].dropna(subset="lat")
    if stations.empty:
        with_zones = tallies.piece.isin(tallies.piece[tallies.zone.notna()].unique())
        return ledger.drop(tallies, is_point & with_zones, "no zone")
    from scipy.spatial import KDTree  # Slow to import, and most runs have no such trips.

    stations, points = stations.sort_values(["zone", "lat", "lon"]), tallies[is_point]
    tree = KDTree(on_sphere(stations.lat.to_numpy(), stations.lon.to_numpy()))
    distances, nearest = tree.query(on_sphere(points.lat.to_numpy(), points.lon.to_numpy()))
    zones, is_far = tallies.zone.copy(), np.zeros(len(tallies), dtype=bool)
    zones[is_point], is_far[is_point] = stations.zone.to_numpy(dtype=object)[nearest], distances > reach
    if placed := int(points["rows"][distances <= reach].sum()):
        ledger.warnings.append(
            f"Counted {counted(placed, 'row')} with coordinates and no station at the nearest station. "
            "--lat-column groups all rows by their coordinates instead."
        )
    return ledger.drop(tallies.assign(zone=zones, lat=np.nan, lon=np.nan), is_far, "far outside the city")
