"""The table of zones that the modules of this package share."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
from shapely import Geometry

from graphtide.tasks.io.tables.labels import identifier

_COLUMNS = ["node", "label", "lat", "lon", "geometry"]
KM_PER_DEGREE = 111.195

Zone = tuple[str, str, float, float, Geometry | None]


def zone_table(zones: Iterable[Zone]) -> pd.DataFrame:
    """One row for each zone, in the natural order of ids."""
    rows = sorted(zones, key=lambda zone: natural_order(zone[0]))
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"lat": float, "lon": float, "geometry": object})


def natural_order(node: str) -> tuple[int, int, str]:
    """A sort key that puts 9 before 10, and numbers before names."""
    return (0, int(node), node) if re.fullmatch(r"[0-9]{1,18}", node) else (1, 0, node)


def cell_text(value: object) -> str:
    """A value as text, spelled as the readers of trips spell it: 7, 7.0 and "7.0" are one zone."""
    return "" if value is None or (isinstance(value, float) and np.isnan(value)) else identifier(str(value))


def on_sphere(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Points in space, in km. Distances between them hold at any latitude and across the date line."""
    north, east = np.radians(lat), np.radians(lon)
    directions = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    return directions * np.degrees(KM_PER_DEGREE)


def mean_place(lat: np.ndarray, lon: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The weighted centre of points, to about 10 cm."""
    x, y, z = np.average(on_sphere(lat, lon), axis=0, weights=weights if weights.sum() > 0 else None)
    return round(float(np.degrees(np.arctan2(z, np.hypot(x, y)))), 6), round(
        float(np.degrees(np.arctan2(y, x))), 6
    )
