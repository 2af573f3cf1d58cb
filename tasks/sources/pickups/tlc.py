"""What is known about the files of New York's Taxi and Limousine Commission. Nothing else assumes a city."""

from collections.abc import Iterable

from tasks.sources.tables.table import Column, Table

TIMEZONE = "America/New_York"
UNKNOWN_ZONES = ("264", "265")
BASE_COLUMNS = ("dispatchingbasenum", "dispatchingbasenumber", "base")
_ZONE_COLUMNS = ("pulocationid", "locationid", "pickuplocationid")
_OWN_COLUMNS = {"tpeppickupdatetime", "lpeppickupdatetime", "dispatchingbasenum", "hvfhslicensenum"}
_UBER_2014 = {"datetime", "lat", "lon", "base"}

# Each company's licence, and the bases that dispatch for it.
COMPANIES = {
    "juno": "HV0002 B02907 B02908 B02914 B03035",
    "uber": """
        HV0003 B02395 B02404 B02512 B02598 B02617 B02682 B02764 B02765 B02835 B02836 B02864 B02865 B02866
        B02867 B02869 B02870 B02871 B02872 B02875 B02876 B02877 B02878 B02879 B02880 B02882 B02883 B02884
        B02887 B02888 B02889 B03404
    """,
    "via": "HV0004 B02800 B03136",
    "lyft": "HV0005 B02510 B02844 B03406",
}


def is_own_layout(table: Table) -> bool:
    return any(column.key in _OWN_COLUMNS for column in table.columns)


def writes_month_first(table: Table) -> bool:
    return is_own_layout(table) or {column.key for column in table.columns} >= _UBER_2014


def names_zones(column: Column) -> bool:
    return column.key in _ZONE_COLUMNS


def could_be_zones(zones: Iterable[str]) -> bool:
    return all(zone.isdecimal() and int(zone) <= int(UNKNOWN_ZONES[-1]) for zone in zones)
