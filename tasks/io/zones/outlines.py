"""Find points in outlines, and write outlines as GeoJSON."""

from __future__ import annotations

import json
from collections.abc import Iterable

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from graphtide.tasks.io.zones.table import KM_PER_DEGREE, on_sphere

# GPS error, piers and bridges put real pickups a little outside every outline.
NEAR_OUTLINE_KM = 0.15
# Five decimals of a degree are about a metre.
_DECIMALS = 5
# Detail below this share of the whole map's width is less than a pixel on a screen.
_DETAIL = 1 / 3000


def locate(lat: ArrayLike, lon: ArrayLike, zones: pd.DataFrame) -> np.ndarray:
    """Return the id of the zone of each point, or None for a point outside all zones.

    A point on a shared border goes to the first zone in `zones`. Where a zone has a centroid but
    no outline, it takes the nearest points, up to twice the distance to the next centroid.
    """
    north, east = np.asarray(lat, dtype=float), np.asarray(lon, dtype=float)
    found = np.full(len(north), None, dtype=object)
    pending = np.isfinite(north) & np.isfinite(east)

    outlined = zones[zones.geometry.notna()]
    if len(outlined):
        shapes, rows = outlined.geometry.to_numpy(), np.flatnonzero(pending)
        points = shapely.points(east[rows], north[rows])
        tree = shapely.STRtree(points)
        for node, shape in zip(outlined.node, shapes, strict=True):
            inside = rows[tree.query(shape, predicate="intersects")]
            inside = inside[pending[inside]]
            found[inside], pending[inside] = node, False
        outside = pending[rows]
        which, nearest = shapely.STRtree(shapes).query_nearest(
            points[outside], max_distance=NEAR_OUTLINE_KM / KM_PER_DEGREE, all_matches=False
        )
        near = rows[outside][which]
        found[near], pending[near] = outlined.node.to_numpy()[nearest], False

    centred = zones[zones.geometry.isna() & zones.lat.notna()]
    if len(centred) and pending.any():
        centres = KDTree(on_sphere(centred.lat.to_numpy(), centred.lon.to_numpy()))
        spacing = centres.query(centres.data, k=2)[0][:, 1]
        reach = 2 * np.maximum(spacing, np.median(spacing))
        distance, nearest = centres.query(on_sphere(north[pending], east[pending]))
        found[pending] = np.where(distance <= reach[nearest], centred.node.to_numpy()[nearest], None)
    return found


def merge_outlines(shapes: Iterable[shapely.Geometry | None]) -> shapely.Geometry | None:
    """The union of outlines, without the slivers that imperfect borders leave between them."""
    known = [shape for shape in shapes if shape is not None]
    if len(known) < 2:
        return known[0] if known else None
    union = shapely.union_all(known)
    gap = np.sqrt(union.area) / 200
    return polygons_of(union.buffer(gap, join_style="mitre").buffer(-gap, join_style="mitre")) or union


def polygons_of(shape: shapely.Geometry) -> shapely.Geometry | None:
    """The valid area of a shape, without stray lines and points; None if it has none."""
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shape)))
    areas = [part for part in parts if part.geom_type == "Polygon" and not part.is_empty]
    return shapely.union_all(areas) if areas else None


def outline_table(places: pd.DataFrame) -> pd.DataFrame:
    """The OUTLINES table of zones or groups: simplified GeoJSON text for each that has an outline."""
    known = places[places.geometry.notna()]
    if known.empty:
        return pd.DataFrame({"node": [], "geometry": []}, dtype=object)
    west, south, east, north = shapely.total_bounds(known.geometry.to_numpy())
    tolerance = max(east - west, north - south) * _DETAIL
    # A small zone on a wide map still keeps its shape.
    texts = [_geojson(shape.simplify(min(tolerance, np.sqrt(shape.area) / 50))) for shape in known.geometry]
    return pd.DataFrame({"node": known.node.to_numpy(), "geometry": texts})


def _geojson(shape: shapely.Geometry) -> str:
    snapped = shapely.set_precision(shape, 10.0**-_DECIMALS)
    parts = shapely.get_parts((shape if snapped.is_empty else snapped).normalize())
    # Shapely's normal form is clockwise, and GeoJSON's outer rings are anticlockwise.
    polygons = [
        [np.round(ring.coords, _DECIMALS)[::-1].tolist() for ring in (part.exterior, *part.interiors)]
        for part in parts
    ]
    kind, coordinates = ("Polygon", polygons[0]) if len(polygons) == 1 else ("MultiPolygon", polygons)
    return json.dumps({"type": kind, "coordinates": coordinates}, separators=(",", ":"))
