"""An invented island city: zones with outlines and names, in districts."""

from __future__ import annotations

import itertools
import json
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial import KDTree

from graphtide.tasks.io.zones.outlines import polygons_of

# Open sea in the Atlantic, so that nobody takes the map for a real place.
_LAT, _LON = 41.0, -40.0
_DEGREES_PER_UNIT = 0.07
_DISTRICTS = ("Harbour", "Alder", "Kings", "Mill", "Copper", "Heron", "Linden", "Abbey", "Fox", "Beacon")
_ZONES = (
    "Square",
    "Market",
    "Gardens",
    "Cross",
    "Hill",
    "Green",
    "Gate",
    "Park",
    "Row",
    "Fields",
    "Yard",
    "End",
)
# In TLC's data these ids mean an unknown place.
UNKNOWN_ZONES = (264, 265)


@dataclass(frozen=True)
class City:
    """Each array and list has an entry for each zone."""

    ids: list[int]
    districts: np.ndarray
    centres: np.ndarray
    outlines: list[shapely.Geometry]
    links: list[tuple[int, int]]
    """The planted edges: neighbours in a district, and one crossing between adjoining districts."""

    def geojson(self) -> str:
        features = []
        for row, (zone, district) in enumerate(zip(self.ids, self.districts, strict=True)):
            name = _word(_DISTRICTS, district)
            rank = int(np.sum(self.districts[:row] == district))
            features.append(
                {
                    "type": "Feature",
                    "properties": {
                        "LocationID": zone,
                        "borough": name,
                        "zone": f"{name} {_word(_ZONES, rank)}",
                    },
                    "geometry": shapely.geometry.mapping(shapely.transform(self.outlines[row], _to_degrees)),
                }
            )
        collection = {"type": "FeatureCollection", "name": "A simulated city", "features": features}
        return json.dumps(collection, separators=(",", ":")) + "\n"


def build_city(size: int, rng: np.random.Generator) -> City:
    island = _island(rng)
    centres = _even_points(island, size, rng)
    districts = fcluster(linkage(centres, "ward"), max(2, round(np.sqrt(size * 0.8))), "maxclust") - 1
    order = np.lexsort((np.linalg.norm(centres, axis=1), districts))
    centres, districts = centres[order], districts[order]

    tiles = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(centres), extend_to=island))
    zone, tile = shapely.STRtree(tiles).query(shapely.points(centres), predicate="within")
    tiles = tiles[tile[np.argsort(zone)]]
    phases = rng.uniform(0, 2 * np.pi, 4)
    outlines = [
        shapely.transform(shapely.segmentize(land, 0.02), lambda points: _bend(points, phases))
        for land in _shores(tiles, districts, island)
    ]
    ids = list(itertools.islice((n for n in itertools.count(1) if n not in UNKNOWN_ZONES), size))
    return City(ids, districts, centres, outlines, _links(tiles, districts, island))


def _island(rng: np.random.Generator) -> shapely.Polygon:
    angle, waves = np.linspace(0, 2 * np.pi, 360, endpoint=False), np.arange(2, 24)
    ripples = np.cos(np.outer(angle, waves) + rng.uniform(0, 2 * np.pi, len(waves))) @ (0.3 / waves**1.35)
    return shapely.Polygon(
        np.column_stack([1.25 * np.cos(angle), 0.9 * np.sin(angle)]) * (1 + ripples[:, None])
    )


def _even_points(island: shapely.Polygon, size: int, rng: np.random.Generator) -> np.ndarray:
    """Lloyd's relaxation over land that is denser in the middle, where zones come out smaller."""
    land = rng.normal(scale=0.8, size=(300 * size, 2))
    land = land[shapely.contains_xy(island, *land.T)]
    centres = land[:size].copy()
    for _ in range(10):
        nearest = KDTree(centres).query(land)[1]
        totals = centres.copy()
        np.add.at(totals, nearest, land)
        centres = totals / (1 + np.bincount(nearest, minlength=size))[:, None]
    return centres


def _shores(tiles: np.ndarray, districts: np.ndarray, island: shapely.Polygon) -> list[shapely.Geometry]:
    """Cut the tiles to the coast, and to a channel of water between districts."""
    channel = 0.07 / np.sqrt(len(tiles))
    banks = [
        (shapely.union_all(tiles[districts == district]) & island).buffer(-3 * channel).buffer(2 * channel)
        for district in np.unique(districts)
    ]
    return [
        polygons_of(tile & banks[district]) or tile & island
        for tile, district in zip(tiles, districts, strict=True)
    ]


def _links(tiles: np.ndarray, districts: np.ndarray, island: shapely.Polygon) -> list[tuple[int, int]]:
    touching = shapely.STRtree(tiles).query(tiles, predicate="intersects").T.tolist()
    borders = sorted(((tiles[a] & tiles[b] & island).length, a, b) for a, b in touching if a < b)
    links, crossings = [], {}
    for length, a, b in borders:
        if length > 0 and districts[a] == districts[b]:
            links.append((a, b))
        elif length > 0:
            # Later borders are longer, so the longest between two districts is the one that stays.
            crossings[frozenset(districts[[a, b]])] = (a, b)
    return sorted([*links, *crossings.values()])


def _bend(points: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """A gentle warp of the plane, which turns straight borders into winding ones."""
    across = points[:, ::-1]
    return points + 0.035 * np.sin(6 * across + phases[:2]) + 0.009 * np.sin(19 * across + phases[2:])


def _to_degrees(points: np.ndarray) -> np.ndarray:
    scale = _DEGREES_PER_UNIT * np.array([1 / np.cos(np.radians(_LAT)), 1])
    return np.round(points * scale + (_LON, _LAT), 5)


def _word(words: tuple[str, ...], number: int) -> str:
    lap, place = divmod(number, len(words))
    return f"{words[place]} {lap + 1}" if lap else words[place]
