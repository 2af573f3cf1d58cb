"""Project nodes, their outlines and their surroundings onto a flat map, in kilometres with north up."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from graphtide.tasks.report.density import Raster, rasterise

if TYPE_CHECKING:  # A run without a map need not import it.
    import shapely

Array = NDArray[np.float64]

_KILOMETRES_PER_DEGREE = 111.2
# Detail finer than this share of the map's extent is under a pixel even at three times zoom.
_FINEST_DETAIL = 1 / 3000
# Outer zones can be vast. To show them whole would shrink the centre, where most nodes are.
_OUTLINE_REACH = 0.08
# A map opens without this share of the pickups on each side, which may be spread over a far larger area.
_OUTSKIRTS = 0.04
# Fewer distinct positions, such as docks or the centres of districts, are dots that trace no streets.
_FEWEST_POINTS = 5000


@dataclass(frozen=True)
class Ground:
    """A run's optional tables of the same names."""

    outlines: pd.DataFrame | None = None
    density: pd.DataFrame | None = None
    basemap: pd.DataFrame | None = None


@dataclass(frozen=True)
class Map:
    """For each node, its place (NaN where unknown) and the closed rings of its outline; then the rest."""

    places: Array
    rings: list[list[Array]]
    land: list[Array] = field(default_factory=list)
    towns: list[tuple[str, Array]] = field(default_factory=list)
    density: Raster | None = None
    busy_corners: Array | None = None

    @property
    def corners(self) -> Array:
        """The lower left and upper right of all nodes, and of the outlines that are near them."""
        low, high = np.nanmin(self.places, axis=0), np.nanmax(self.places, axis=0)
        reach = _OUTLINE_REACH * max(*(high - low), 1)
        points = np.vstack([low, high, *(ring for rings in self.rings for ring in rings)])
        return np.array([points.min(axis=0), points.max(axis=0)]).clip(low - reach, high + reach)

    @property
    def opening_corners(self) -> Array:
        """The first view: the busy part of the map, if it is much smaller than the whole."""
        whole, busy = self.corners, self.busy_corners
        if busy is None:
            return whole
        margin = _OUTLINE_REACH * np.ptp(busy, axis=0).max()
        busy = (busy + margin * np.array([[-1], [1]])).clip(*whole)
        shown = ((busy[0] <= self.places) & (self.places <= busy[1])).all(axis=1)
        is_worthwhile = np.ptp(busy, axis=0).prod() < np.ptp(whole, axis=0).prod() / 2
        return busy if is_worthwhile and shown.mean() >= 0.5 else whole


def project(nodes: pd.DataFrame, ground: Ground) -> Map | None:
    """The map of `nodes`, or None where it would leave out more than half of them."""
    degrees = nodes[["lon", "lat"]].to_numpy(dtype=float, na_value=np.nan)
    known = np.isfinite(degrees).all(axis=1)
    if not known.any() or known.mean() < 0.5:
        return None
    import shapely

    origin = np.array([degrees[known][0, 0], degrees[known, 1].mean()])
    scale = _KILOMETRES_PER_DEGREE * np.array([np.cos(np.radians(origin[1])), 1])

    def flatten(points: Array) -> Array:
        # The remainder keeps a city on the 180th meridian in one piece.
        return ((points - origin + 180) % 360 - 180) * scale

    places = np.where(known[:, None], flatten(degrees), np.nan)
    tolerance = _FINEST_DETAIL * np.ptp(places[known], axis=0).max()

    def rings_of(shapes: shapely.Geometry | NDArray[np.object_] | None) -> list[Array]:
        flat = shapely.simplify(shapely.transform(shapes, flatten), tolerance)
        return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(flat))]

    outlines = read_outlines(ground.outlines)
    rings = [rings_of(outlines[node]) if node in outlines else [] for node in nodes["node"]]
    land, towns, raster, busy = [], [], None, None
    if ground.basemap is not None:
        shapes, is_town = (
            shapely.from_geojson(ground.basemap["geometry"].tolist()),
            ground.basemap["kind"] == "town",
        )
        land = rings_of(shapes[~is_town])
        points = flatten(shapely.get_coordinates(shapes[is_town]))
        towns = list(zip(ground.basemap["label"][is_town], points, strict=True))
    if ground.density is not None and ground.density["pickups"].sum() > 0:
        points, pickups = (
            flatten(ground.density[["lon", "lat"]].to_numpy()),
            ground.density["pickups"].to_numpy(),
        )
        if len(points) >= _FEWEST_POINTS:
            raster = rasterise(points / scale, pickups, places[known] / scale).scaled(scale)
        shares = [_OUTSKIRTS, 1 - _OUTSKIRTS]
        busy = np.quantile(points, shares, axis=0, weights=pickups, method="inverted_cdf")
    return Map(places, rings, land, towns, raster, busy)


def read_outlines(outlines: pd.DataFrame | None) -> dict[str, shapely.Geometry]:
    """Each node's outline, with outer rings anticlockwise and holes clockwise, as GeoJSON asks."""
    if outlines is None:
        return {}
    import shapely

    shapes = {}
    for node, text in outlines[["node", "geometry"]].dropna().itertuples(index=False):
        parts = shapely.get_parts(shapely.get_parts(shapely.from_geojson(text)))
        polygons = [shapely.geometry.polygon.orient(part) for part in parts if part.area > 0]
        if polygons:
            shapes[node] = polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)
    return shapes
