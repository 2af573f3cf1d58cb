"""Where the pickups are, summed over time: the report draws the city from it."""

import numpy as np
import pandas as pd

from graphtide.tasks.sources.pickups.tables import CELLS_PER_DEGREE, SPOTS_PER_SIDE


def density_table(tallies: pd.DataFrame) -> pd.DataFrame:
    """The DENSITY table, which is empty unless most pickups have coordinates.

    All the pickups of a cell and hour count at the spot of one of them. Most such tallies hold only one.
    """
    points = tallies.loc[tallies["lat"].notna(), ["lat", "lon", "spot", "pickups"]]
    if points["pickups"].sum() <= tallies["pickups"].sum() / 2:
        return pd.DataFrame()
    sums = points.groupby(["lat", "lon", "spot"], as_index=False)["pickups"].sum()
    for axis, spot in zip(("lat", "lon"), np.divmod(sums["spot"].to_numpy(), SPOTS_PER_SIDE), strict=True):
        sums[axis] += ((spot + 0.5) / SPOTS_PER_SIDE - 0.5) / CELLS_PER_DEGREE
    return sums.drop(columns="spot").round(6)
