"""Read zones from a table: centroids, outlines as WKT, or names alone."""

from __future__ import annotations

import re
from pathlib import Path

import pandas as pd
import shapely

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.tables.errors import UnreadableError
from graphtide.tasks.io.tables.labels import MISSING, key
from graphtide.tasks.io.tables.limits import MAX_PLACES
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.io.tables.reading import read_file, require_rows
from graphtide.tasks.io.tables.table import MALFORMED, Table
from graphtide.tasks.io.zones import columns
from graphtide.tasks.io.zones.shapes import Features, to_degrees
from graphtide.tasks.io.zones.table import cell_text

_DEGREES = re.compile(
    r"([+-]?)\s*([0-9]+(?:[.,][0-9]*)?(?:e[+-]?[0-9]+)?|[.,][0-9]+)\s*°?\s*([NSEW]?)", re.IGNORECASE
)


def read_zone_table(path: Path, shown: str) -> Features:
    """Read any table that the shared reader can."""
    attributes, notes = _cells(path, shown)
    outline = next(iter(columns.find(attributes, columns.OUTLINES)), None)
    lat, lon = (
        next(iter(columns.find(attributes, names)), None) for names in (columns.LATITUDES, columns.LONGITUDES)
    )
    shapes: list[shapely.Geometry | None] = [None] * len(attributes)
    if outline and attributes[outline].str.contains("(", regex=False).any():
        shapes = [_from_wkt(text, outline, shown) for text in attributes[outline]]
    elif lat and lon:
        north = [_degrees(text, lat, 90, shown) for text in attributes[lat]]
        east = [_degrees(text, lon, 180, shown) for text in attributes[lon]]
        # Exports write 0, 0 for a place that they do not know.
        shapes = [
            None if None in place or not any(place) else shapely.Point(place)
            for place in zip(east, north, strict=True)
        ]
    elif lat or lon:
        has, lacks = ("latitudes", "lon") if lat else ("longitudes", "lat")
        raise InputError(
            f"{shown} has {has} in {lat or lon!r} but no column to go with them. Add one named {lacks}."
        )
    elif columns.name_column(attributes) is None:
        found = ", ".join(attributes.columns[:12])
        raise InputError(
            f"{shown} has neither names nor places of zones (its columns: {found}). "
            "A table of zones needs zone_id, and name or lat and lon."
        )
    return Features(attributes, to_degrees(shapes, "", shown), notes)


def _cells(path: Path, shown: str) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The file's one table of zones as text, and the reader's warnings."""
    reading = read_file(path, shown, ReadOptions(), _as_text)
    if not reading.parts:
        why = reading.skipped[0][1] if reading.skipped else "it is empty."
        raise InputError(f"{shown}: {why} Give a zone file with a row for each zone.")
    tables = [table for table in reading.parts if columns.has_zones(table)] or reading.parts[:1]
    if len(tables) > 1:
        raise InputError(f"{shown} holds {len(tables)} tables that may be of zones. Give one by itself.")
    return tables[0], tuple(f"{shown}: {note}" for note in reading.notes)


def _as_text(table: Table) -> pd.DataFrame:
    require_rows(table)
    if table.dropped[MALFORMED]:
        # One lost row would silently lose all trips of that zone.
        raise UnreadableError(f"{table.notes[-1]} Put quotes round names that contain the delimiter.")
    if table.count() > MAX_PLACES:
        raise UnreadableError(
            f"it has more than {MAX_PLACES:,} rows, the limit for zones. Is it a file of trips?"
        )
    cells = table.as_text().map(cell_text).astype(object)
    if not cells.map(lambda text: _DEGREES.fullmatch(text) is not None).any(axis=None):
        # The reader takes first rows without digits for more header, but this table has no numbers at all.
        wordy = [row for row in table.header.neighbours if sum(map(bool, row)) > 1]
        cells = pd.DataFrame([*wordy, *cells.to_numpy().tolist()], columns=cells.columns, dtype=object)
    # Files that were joined repeat their header, and spreadsheets end with a total.
    is_zone = (cells != cells.columns).any(axis=1) & ~cells.iloc[:, 0].map(key).isin(("total", "grandtotal"))
    return cells.loc[is_zone, ~cells.columns.duplicated()]


def _from_wkt(text: str, column: str, shown: str) -> shapely.Geometry | None:
    if text.lower() in MISSING:
        return None
    shape = shapely.from_wkt(text.removeprefix("SRID=4326;"), on_invalid="ignore")
    if shape is None:
        raise InputError(
            f"{shown}: {text[:40]!r} in column {column!r} is not a whole WKT shape. "
            "Spreadsheets cut long cells short: use the file as it was exported, or GeoJSON."
        )
    return shape


def _degrees(text: str, column: str, limit: int, shown: str) -> float | None:
    """Degrees never reach a thousand, so a comma in them is a decimal mark."""
    if text.lower() in MISSING:
        return None
    match = _DEGREES.fullmatch(text.replace("\N{MINUS SIGN}", "-"))
    value = float(match[2].replace(",", ".")) if match else float("inf")
    if match is None or value > limit:
        raise InputError(
            f"{shown}: {text[:40]!r} in column {column!r} is not a number from -{limit} to {limit}. "
            "Give centroids in decimal degrees, with latitude and longitude the right way round."
        )
    return -value if match[1] == "-" or match[3].upper() in ("S", "W") else value
