"""Name positions after the zone that they lie in, or after the nearest place."""

from __future__ import annotations

import numpy as np
import pandas as pd

from graphtide.tasks.io.places.gazetteer import places_near
from graphtide.tasks.io.zones.outlines import locate
from graphtide.tasks.io.zones.table import on_sphere

_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
# A gazetteer gives a place as one point. Within these distances of it, a position counts as in the place.
_TOWN_KM, _AIRPORT_KM = 1.0, 2.5
# Further from any place than this, a name would say less than the coordinates do.
_FARTHEST_KM = 25.0
# The point of a city this large says little about where in the city a position is, so any of its
# neighbourhoods is preferred that is up to `_CITY_HANDICAP_KM` further away.
_LARGE_CITY, _CITY_HANDICAP_KM = 1_000_000, 2.0


def names_from_zones(nodes: pd.DataFrame, zones: pd.DataFrame) -> pd.Series:
    """The name of the zone of each of `nodes` that lies in one. Nodes that share a zone add their side."""
    found = pd.Series(locate(nodes["lat"], nodes["lon"], zones), index=nodes.index).dropna()
    homes = zones.set_index("node").loc[found].set_axis(found.index)
    sides = _directions(homes, nodes.loc[found.index])
    return homes["label"].where(~found.duplicated(keep=False), homes["label"] + " " + sides)


def names_from_gazetteer(nodes: pd.DataFrame) -> pd.Series:
    """For the `nodes` near a known place: "Harlem" for the one at it, and "2 km NE of Harlem" for others."""
    if nodes.empty or (places := places_near(nodes["lat"])).empty:
        return pd.Series(dtype=object)
    points = on_sphere(places["lat"].to_numpy(), places["lon"].to_numpy())
    handicap = _CITY_HANDICAP_KM * (places["population"].to_numpy() >= _LARGE_CITY)
    handicap -= _TOWN_KM * places["is_airport"].to_numpy()  # Its terminals lie at its edge, next to a town.
    # An airport names only what lies on it: a district beside one is not known by it.
    reach = np.where(places["is_airport"], _AIRPORT_KM, _FARTHEST_KM)
    choices = {}
    for row, point in zip(
        nodes.index, on_sphere(nodes["lat"].to_numpy(), nodes["lon"].to_numpy()), strict=True
    ):
        distances = np.linalg.norm(points - point, axis=1)
        best = np.where(distances <= reach, distances + handicap, np.inf).argmin()
        if distances[best] <= reach[best]:
            choices[row] = best, distances[best]
    if not choices:
        return pd.Series(dtype=object)
    chosen = pd.DataFrame.from_dict(choices, orient="index", columns=["place", "km"]).sort_values("km")
    nearest = places.iloc[chosen["place"]].set_axis(chosen.index)
    is_inside = ~chosen["place"].duplicated() & (nearest["is_airport"] | (chosen["km"] <= _TOWN_KM))
    beside = _directions(nearest, nodes.loc[chosen.index]) + " of " + nearest["name"]
    return nearest["name"].where(is_inside, chosen["km"].map(_distance) + " " + beside)


def _distance(kilometres: float) -> str:
    """To two digits, and in metres under a kilometre."""
    rounded = float(f"{kilometres:.2g}")
    return f"{1000 * rounded:.0f} m" if rounded < 1 else f"{rounded:g} km"


def _directions(origins: pd.DataFrame, points: pd.DataFrame) -> pd.Series:
    """The point of the compass at which each point lies from its origin."""
    north = points["lat"] - origins["lat"]
    east = (points["lon"] - origins["lon"] + 180) % 360 - 180
    eighths = np.arctan2(east * np.cos(np.radians(origins["lat"])), north) / (np.pi / 4)
    return pd.Series([_COMPASS[round(turn) % 8] for turn in eighths], index=points.index, dtype=object)
