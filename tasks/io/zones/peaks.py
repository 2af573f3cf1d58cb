"""Find the hot spots of weighted points, and the area around each."""

from __future__ import annotations

import numpy as np
import shapely
from scipy.spatial import KDTree
from scipy.special import entr

from graphtide.tasks.io.zones.outlines import polygons_of
from graphtide.tasks.io.zones.table import on_sphere

# Hot spots lie on a fixed lattice, in degrees. The coarser it is, the less they move with new data.
_STEPS = (0.01, 0.005, 0.002, 0.001)
# At 1, groups have similar numbers of pickups but sprawl; at 2, they are compact but some are nearly empty.
_DISTANCE_POWER = 1.5
# An outline is made of the busiest squares of this width in degrees, about 200 m, that hold this share of
# the peak's pickups. The rest lie scattered, and would spread it over water and far beyond the city.
_SQUARE, _OUTLINED = 0.002, 0.95


def find_peaks(lat: np.ndarray, lon: np.ndarray, load: np.ndarray, count: int, floor: float) -> np.ndarray:
    """Return up to `count` rows of latitude and longitude, each nearest to at least `floor` if it can be."""
    for step in _STEPS:
        cells, mass = _on_lattice(lat, lon, load, step)
        # The exponential of the entropy is the effective number of cells (the perplexity).
        if np.exp(entr(mass / mass.sum()).sum()) >= 2 * count:
            break
    cells = cells * step
    places = on_sphere(*cells.T)
    merit = mass.copy()
    while True:
        peaks = _farthest_first(places, merit, count)
        nearest = KDTree(places[peaks]).query(places)[1]
        merit[(np.bincount(nearest, mass) < floor)[nearest]] = 0
        if merit[peaks].all() or np.count_nonzero(merit) < count:
            return cells[peaks]


def _on_lattice(x: np.ndarray, y: np.ndarray, load: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """The occupied lattice points in units of `step`, as sorted rows, and the load nearest to each."""
    # Complex numbers sort as rows do, in a fraction of the time.
    points, point = np.unique(np.round(x / step) + 1j * np.round(y / step), return_inverse=True)
    return np.column_stack([points.real, points.imag]), np.bincount(point, load)


def _farthest_first(places: np.ndarray, merit: np.ndarray, count: int) -> list[int]:
    """Take the busiest place, then each time the one that is busiest and farthest from those taken."""
    taken = [int(np.argmax(merit))]
    gap = np.full(len(places), np.inf)
    while len(taken) < min(count, int(np.count_nonzero(merit))):
        gap = np.minimum(gap, np.linalg.norm(places - places[taken[-1]], axis=1))
        taken.append(int(np.argmax(merit * gap**_DISTANCE_POWER)))
    return taken


def peak_outline(
    peaks: np.ndarray, number: int, lat: np.ndarray, lon: np.ndarray, load: np.ndarray
) -> shapely.Geometry | None:
    """Where one peak's points lie densely, within the peak's Voronoi cell. None across the date line."""
    if np.ptp(lon) > 180:
        return None
    origin, scale = peaks[number, ::-1], np.array([np.cos(np.radians(peaks[number, 0])), 1])
    squares, mass = _on_lattice(lon, lat, load, _SQUARE)
    least = np.quantile(mass, 1 - _OUTLINED, weights=mass if mass.any() else None, method="inverted_cdf")
    east, north = squares[mass >= least].T
    # The squares are sorted, so those that follow one another northwards make one strip.
    starts = np.flatnonzero((np.diff(east, prepend=np.nan) != 0) | (np.diff(north, prepend=np.nan) != 1))
    ends = np.append(starts[1:], len(east)) - 1
    strips = shapely.box(east[starts] - 0.5, north[starts] - 0.5, east[ends] + 0.5, north[ends] + 0.5)
    area = shapely.union_all(strips).simplify(0)
    # Growing and then shrinking the area (a morphological closing) joins squares that lie a street apart.
    area = area.buffer(1, quad_segs=2).buffer(-0.8, quad_segs=2).simplify(0.2)
    area = shapely.transform(area, lambda corners: (corners * _SQUARE - origin) * scale)
    if len(peaks) > 1:
        sites = shapely.multipoints((peaks[:, ::-1] - origin) * scale)
        cells = shapely.get_parts(shapely.voronoi_polygons(sites, extend_to=area))
        area &= cells[shapely.contains_xy(cells, 0, 0)][0]
    return polygons_of(shapely.transform(area, lambda corners: corners / scale + origin))
