"""Project zones and their outlines onto a flat map, in kilometres with north up."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

Array = NDArray[np.float64]

_KILOMETRES_PER_DEGREE = 111.2
# Detail finer than this share of the map's extent is under a pixel even at five times zoom.
_FINEST_DETAIL = 1 / 5000
# Outer zones can be vast. To show them whole would shrink the centre, where most nodes are.
_OUTLINE_REACH = 0.08


@dataclass(frozen=True)
class Map:
    """For each node, its place (NaN where unknown) and the closed rings of its outline."""

    places: Array
    rings: list[list[Array]]

    @property
    def corners(self) -> Array:
        """The lower left and upper right of what to show: all nodes, and the outlines that are near them."""
        low, high = np.nanmin(self.places, axis=0), np.nanmax(self.places, axis=0)
        reach = _OUTLINE_REACH * max(*(high - low), 1)
        points = np.vstack([low, high, *(ring for rings in self.rings for ring in rings)])
        return np.array([points.min(axis=0), points.max(axis=0)]).clip(low - reach, high + reach)


def project(nodes: pd.DataFrame, outlines: pd.DataFrame | None) -> Map | None:
    """The map of `nodes`, or None where it would leave out more than half of them."""
    degrees = nodes[["lon", "lat"]].to_numpy(dtype=float, na_value=np.nan)
    known = np.isfinite(degrees).all(axis=1)
    if not known.any() or known.mean() < 0.5:
        return None
    origin = np.array([degrees[known][0, 0], degrees[known, 1].mean()])
    scale = _KILOMETRES_PER_DEGREE * np.array([np.cos(np.radians(origin[1])), 1])

    def flatten(points: Array) -> Array:
        # The remainder keeps a city on the 180th meridian in one piece.
        return ((points - origin + 180) % 360 - 180) * scale

    places = np.where(known[:, None], flatten(degrees), np.nan)
    tolerance = _FINEST_DETAIL * np.ptp(places[known], axis=0).max()
    shapes = read_outlines(outlines)
    rings = [
        _rings(shapely.transform(shapes[node], flatten).simplify(tolerance)) if node in shapes else []
        for node in nodes["node"]
    ]
    return Map(places, rings)


def read_outlines(outlines: pd.DataFrame | None) -> dict[str, shapely.Geometry]:
    """Each node's outline, with outer rings anticlockwise and holes clockwise, as GeoJSON asks."""
    if outlines is None:
        return {}
    shapes = {}
    for node, text in outlines[["node", "geometry"]].dropna().itertuples(index=False):
        parts = shapely.get_parts(shapely.get_parts(shapely.from_geojson(text)))
        polygons = [shapely.geometry.polygon.orient(part) for part in parts if part.area > 0]
        if polygons:
            shapes[node] = polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)
    return shapes


def _rings(shape: shapely.Geometry) -> list[Array]:
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(shape))]
