"""What is known about the files of New York's Taxi and Limousine Commission. Nothing else assumes a city."""

from collections.abc import Iterable

from graphtide.tasks.io.tables.table import Column, Table

TIMEZONE = "America/New_York"
UNKNOWN_ZONES = ("264", "265")
BASE_COLUMNS = ("dispatchingbasenum", "dispatchingbasenumber", "base")
_ZONE_COLUMNS = ("pulocationid", "locationid", "pickuplocationid")
_OWN_COLUMNS = {"tpeppickupdatetime", "lpeppickupdatetime", "dispatchingbasenum", "hvfhslicensenum"}
_UBER_2014 = {"datetime", "lat", "lon", "base"}

# Each company's licence number in the high-volume records.
LICENCES = {"juno": "HV0002", "uber": "HV0003", "via": "HV0004", "lyft": "HV0005"}
# The dispatching bases in Uber's own records of 2014 and 2015. It has had more since.
UBER_BASES = ("B02512", "B02598", "B02617", "B02682", "B02764", "B02765", "B02835", "B02836")


def is_own_layout(table: Table) -> bool:
    return any(column.key in _OWN_COLUMNS for column in table.columns)


def writes_month_first(table: Table) -> bool:
    return is_own_layout(table) or {column.key for column in table.columns} >= _UBER_2014


def names_zones(column: Column) -> bool:
    return column.key in _ZONE_COLUMNS


def could_be_zones(zones: Iterable[str]) -> bool:
    return all(zone.isdecimal() and int(zone) <= int(UNKNOWN_ZONES[-1]) for zone in zones)
