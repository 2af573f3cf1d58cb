"""What a map shows behind the nodes: the land of a zone file, and the largest towns."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from graphtide.tasks.io.places.gazetteer import places_near
from graphtide.tasks.io.zones.outlines import outline_table

# A wide screen shows about this share of the nodes' extent again on each side of them.
_SURROUNDINGS = 0.75
# These bound the weight of a report, whatever the size of the zone file.
_MOST_ZONES, _MOST_TOWNS = 1500, 40


def basemap_table(nodes: pd.DataFrame, zones: pd.DataFrame | None) -> pd.DataFrame:
    """The BASEMAP table around `nodes`, which all have positions."""
    degrees = nodes[["lon", "lat"]].to_numpy()
    middle = (degrees.min(axis=0) + degrees.max(axis=0)) / 2
    scale = np.array([np.cos(np.radians(middle[1])), 1])
    half_width = (0.5 + _SURROUNDINGS) * (np.ptp(degrees, axis=0) * scale).max()

    def offsets(table: pd.DataFrame) -> pd.Series:
        return ((table[["lon", "lat"]] - middle) * scale).abs().max(axis=1, skipna=False)

    rows = []
    if zones is not None:
        distances = offsets(zones)
        nearby = zones.loc[distances[distances <= 2 * half_width].nsmallest(_MOST_ZONES).index]
        land = outline_table(nearby.assign(node=nearby["label"]))
        rows += [("land", name, shape) for name, shape in land.itertuples(index=False)]
    places = places_near(nodes["lat"])
    towns = places[~places["is_airport"] & (offsets(places) <= half_width)]
    for town in towns.nlargest(_MOST_TOWNS, "population").itertuples():
        rows.append(("town", town.name, shapely.to_geojson(shapely.Point(town.lon, town.lat))))
    return pd.DataFrame(rows, columns=["kind", "label", "geometry"])
