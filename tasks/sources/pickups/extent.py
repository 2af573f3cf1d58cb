"""The nodes and days of pickups before they are grouped, for `inspect`."""

from graphtide.tasks.io.tables.ledger import Extent, Ledger
from graphtide.tasks.sources.pickups.cleaning import drop_unknown_zones, gather, place_or_drop_points
from graphtide.tasks.sources.pickups.records import PickupFile


def extent(ledger: Ledger[PickupFile]) -> Extent:
    tallies, sites = gather(ledger)
    tallies = place_or_drop_points(drop_unknown_zones(tallies, ledger, set()), sites, ledger)
    ledger.require(tallies, "Check the columns and the options.")
    return tallies.zone, tallies.time
