"""Where the pickups are, summed over time: the report draws the city from it."""

import pandas as pd


def density_table(tallies: pd.DataFrame) -> pd.DataFrame:
    """The DENSITY table. It is empty if the pickups have zones and no coordinates."""
    return tallies.groupby(["lat", "lon"], as_index=False)["pickups"].sum().round(6)
