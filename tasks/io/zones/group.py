"""Group zones or points by proximity.

Node ids are compared between runs, so nothing here is random, and new data moves as little as it can.
"""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from graphtide.tasks.io.zones.hierarchy import Hierarchy
from graphtide.tasks.io.zones.outlines import merge_outlines
from graphtide.tasks.io.zones.peaks import find_peaks, peak_outline
from graphtide.tasks.io.zones.table import Zone, mean_place, natural_order, on_sphere, zone_table

# A group with less than this share of an average group's pickups has too few to show a signal.
_MIN_LOAD_SHARE = 0.1
# Outlines take most of the time, and Shapely draws them without Python's lock.
_THREADS = 2


@dataclass(frozen=True)
class Grouping:
    """Groups, and what is in them."""

    members: np.ndarray
    """The group's id for each zone or point given, in the order given; None where its place is unknown."""

    places: pd.DataFrame
    """A zone table with a row for each group."""


def group_zones(zones: pd.DataFrame, weights: pd.Series, count: int) -> Grouping:
    """Group the zones in the index of `weights`, their pickups, into `count` or fewer.

    Groups are branches of one tree that is built from the whole of `zones`; the weights only choose
    which, so that busy areas get small groups. The id "161+4" stands for the branch of zone 161 and
    four around it in every run on this zone file. A zone by itself keeps its own id, and a zone too
    quiet for any branch joins the nearest.
    """
    placed = zones[zones.lat.notna() & zones.lon.notna()]
    placed = placed.iloc[sorted(range(len(placed)), key=lambda row: natural_order(placed.node.iat[row]))]
    nodes = placed.node.to_numpy()
    given = placed.node.isin(weights.index).to_numpy()
    if given.sum() <= count:
        members = weights.index.to_numpy(dtype=object, copy=True)
        members[~weights.index.isin(nodes)] = None
        return Grouping(members, placed[given].reset_index(drop=True))

    load = weights.groupby(level=0).sum().reindex(nodes, fill_value=0).to_numpy(dtype=float)
    if np.count_nonzero(load) < count:
        load = load + given * 1e-9 * max(load.sum(), 1)
    places = on_sphere(placed.lat.to_numpy(), placed.lon.to_numpy())
    branches = _branches_with_enough_load(Hierarchy(places), load, count)
    group = np.full(len(nodes), -1)
    for number, branch in enumerate(branches):
        group[branch] = number
    inside, strays = np.flatnonzero(group >= 0), np.flatnonzero(given & (group < 0))
    group[strays] = group[inside[KDTree(places[inside]).query(places[strays])[1]]]

    groups = []
    for number, branch in enumerate(branches):
        mine = given & (group == number)
        groups.append(_zone_group(_branch_id(nodes[branch], places[branch]), placed[mine], load[mine]))
    ids = {node: groups[number][0] for node, number in zip(nodes[given], group[given], strict=True)}
    return Grouping(np.array([ids.get(node) for node in weights.index], dtype=object), zone_table(groups))


def _branches_with_enough_load(tree: Hierarchy, load: np.ndarray, count: int) -> list[np.ndarray]:
    """Cut the tree, and again without any branch that has too few pickups to be a node."""
    load, floor = load.copy(), _MIN_LOAD_SHARE * load.sum() / count
    while True:
        branches = tree.cut(load, count)
        thin = [branch for branch in branches if load[branch].sum() < floor]
        for branch in thin:
            load[branch] = 0
        if not thin or np.count_nonzero(load) < count:
            return branches


def _branch_id(nodes: np.ndarray, places: np.ndarray) -> str:
    distances = np.linalg.norm(places - places.mean(axis=0), axis=1)
    middle = nodes[np.argmin(distances.round(6))]
    return middle if len(nodes) == 1 else f"{middle}+{len(nodes) - 1}"


def _zone_group(node: str, members: pd.DataFrame, load: np.ndarray) -> Zone:
    busiest = members.label.iat[int(np.argmax(load))]
    label = busiest if len(members) == 1 else f"{busiest} +{len(members) - 1}"
    lat, lon = mean_place(members.lat.to_numpy(), members.lon.to_numpy(), load)
    return node, label, lat, lon, merge_outlines(members.geometry)


def group_points(lat: ArrayLike, lon: ArrayLike, weights: ArrayLike, count: int) -> Grouping:
    """Group weighted points around `count` or fewer hot spots. Each point goes to the nearest.

    A group's id is its hot spot, such as "40.760N 73.980W".
    """
    points = pd.DataFrame(
        {"lat": np.asarray(lat), "lon": np.asarray(lon), "load": np.asarray(weights)}, dtype=float
    )
    known = np.isfinite(points).all(axis=1).to_numpy()
    members = np.full(len(points), None, dtype=object)
    if not known.any():
        return Grouping(members, zone_table([]))
    cells = points[known].sort_values(["lat", "lon", "load"])
    north, east, load = cells.to_numpy().T
    if not load.any():
        load = np.ones(len(load))
    peaks = find_peaks(north, east, load, count, _MIN_LOAD_SHARE * load.sum() / count)
    nearest = KDTree(on_sphere(*peaks.T)).query(on_sphere(north, east))[1]

    def group(number: int) -> Zone:
        mine, node = nearest == number, _coordinates(*peaks[number])
        outline = peak_outline(peaks, number, north[mine], east[mine], load[mine])
        return node, node, *_median_place(north[mine], east[mine], load[mine]), outline

    numbers, positions = np.unique(nearest, return_inverse=True)
    with ThreadPoolExecutor(_THREADS) as pool:
        groups = list(pool.map(group, numbers))
    members[cells.index] = np.array([zone[0] for zone in groups], dtype=object)[positions]
    return Grouping(members, zone_table(groups))


def _median_place(lat: np.ndarray, lon: np.ndarray, load: np.ndarray) -> tuple[float, float]:
    """The weighted median on each axis. Scattered pickups would pull a mean away from an airport."""
    points = np.column_stack([lat, (lon - lon[0] + 180) % 360 - 180])
    north, east = np.quantile(
        points, 0.5, axis=0, weights=load if load.any() else None, method="inverted_cdf"
    )
    return round(north, 6), round((east + lon[0] + 180) % 360 - 180, 6)


def _coordinates(lat: float, lon: float) -> str:
    return f"{abs(lat):.3f}{'S' if lat < 0 else 'N'} {abs(lon):.3f}{'W' if lon < 0 else 'E'}"
