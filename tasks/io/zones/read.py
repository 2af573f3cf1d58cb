"""Read a zone file: a shapefile, GeoJSON, a table of centroids or outlines, or a lookup of names."""

from __future__ import annotations

import gzip
import json
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd
import shapely

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.words import counted, listed
from graphtide.tasks.io.map_files import (
    JSON_SUFFIXES,
    find_map,
    is_shapefile_part,
    map_in_folder,
    shapefile_parts,
)
from graphtide.tasks.io.tables.labels import as_number, key
from graphtide.tasks.io.zones import columns
from graphtide.tasks.io.zones.outlines import polygons_of
from graphtide.tasks.io.zones.shapes import Features, read_geojson, read_shapefile
from graphtide.tasks.io.zones.table import Zone, on_sphere, zone_table
from graphtide.tasks.io.zones.tabular import read_zone_table

# A zone file is held in memory. TLC's is 2 MB, and all census tracts of a large state are under 100 MB.
MAX_BYTES = 500_000_000
# Centroids with one id and one name are parts of one zone if they lie this close.
_SAME_ZONE_KM = 5.0
# What lookups call the ids that stand for no place, such as TLC's 264 and 265.
_NO_PLACE = re.compile(r"unknown|n[av]|none|null|outside(of)?nyc")


def read_zones(path: Path, shown: str | None = None) -> pd.DataFrame:
    """Return a row for each zone: node, label, lat, lon and geometry, sorted by id.

    `lat` and `lon` are NaN in a lookup without places, and `geometry` is None without an outline.
    Labels are unique. `attrs["warnings"]` holds what the user should be told.
    """
    shown = shown or str(path)
    try:
        features = _features(path, shown)
    except FileNotFoundError:
        raise InputError(f"{shown}: no such zone file. Check the path.") from None
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(
            f"{shown}: the archive cannot be unpacked ({error}). Get or pack it again."
        ) from None
    except OSError as error:
        raise InputError(f"{shown}: {error.strerror}. Check the zone file and its permissions.") from None
    if features.attributes.empty and not features.shapes:
        raise InputError(f"{shown} holds no zones. Give a zone file with a row or a feature for each zone.")
    return _zones(features, shown)


def match_zones(values: Iterable[str], zones: pd.DataFrame) -> dict[str, str]:
    """Map what the data calls its zones to the ids of a zone file: by id, or failing that by name.

    A name that several zones share goes to the first of them. Values that match nothing are absent.
    """
    nodes = set(zones.node)
    loose: dict[str, str] = {}
    bare_names = zones.label.str.replace(r" \([^()]*\)$", "", regex=True)
    for names in (zones.node, zones.label, bare_names):
        for name, node in zip(names, zones.node, strict=True):
            loose.setdefault(_match_key(name), node)
    loose.pop("", None)
    # A spreadsheet may have shortened 4200.10 to 4200.1, on either side.
    numbers = {as_number(node): node for node in sorted(nodes)}
    matches = {
        value: value if value in nodes else loose.get(_match_key(value), numbers.get(as_number(value)))
        for value in values
    }
    return {value: node for value, node in matches.items() if node is not None}


def _match_key(name: str) -> str:
    """A number without its padding, or a name without case and punctuation, which keeps 1-12 from 11-2."""
    if re.fullmatch(r"\s*-?[0-9]+(\.0*)?\s*", name):
        return str(int(name.partition(".")[0]))
    return key(re.sub(r"(?<=\d)[\W_]+(?=\d)", "x", name))


def _features(path: Path, shown: str) -> Features:
    if path.is_dir():
        path = path / map_in_folder((entry.name for entry in path.iterdir()), shown)
    if is_shapefile_part(path.name) and path.exists():
        names = shapefile_parts(path.name, (entry.name for entry in path.parent.iterdir()))
        if ".shp" not in names:
            raise InputError(f"{shown}: the shapefile's .shp file is missing. Put it beside this one.")
        return read_shapefile(_contents(names, lambda name: (path.parent / name).open("rb"), shown), shown)

    with path.open("rb") as stream:
        content = _content(stream, shown)
    if content.startswith(b"PK"):
        with zipfile.ZipFile(path) as archive:
            return _from_zip(archive, shown) or read_zone_table(path, shown)
    if content.startswith(b"\x1f\x8b"):
        with gzip.open(path) as unpacked:
            content = _content(unpacked, shown)
    start = content[:4096].decode(json.detect_encoding(content), "ignore").lstrip()
    if re.match(r'\x1e?(\{\s*["}]|\[\s*[{\]])', start) or (start and path.suffix.lower() in JSON_SUFFIXES):
        return read_geojson(content, shown)
    if content.startswith(b"SQLite") or start.startswith("<"):
        raise InputError(
            f"{shown} is a GeoPackage, KML or a web page. Give a shapefile, GeoJSON or a CSV of centroids."
        )
    return read_zone_table(path, shown)


def _from_zip(archive: zipfile.ZipFile, shown: str) -> Features | None:
    chosen = find_map(archive.namelist(), shown)
    if chosen is None:
        return None
    if is_shapefile_part(chosen):
        names = shapefile_parts(chosen, archive.namelist())
        return read_shapefile(_contents(names, archive.open, shown), shown)
    with archive.open(chosen) as stream:
        return read_geojson(_content(stream, shown), shown)


def _contents(names: dict[str, str], open_file: Callable[[str], IO[bytes]], shown: str) -> dict[str, bytes]:
    """The content of each part of a shapefile, keyed by suffix as `names` is."""
    contents = {}
    for suffix, name in names.items():
        with open_file(name) as stream:
            contents[suffix] = _content(stream, shown)
    return contents


def _content(stream: IO[bytes] | gzip.GzipFile, shown: str) -> bytes:
    content = bytearray()
    while chunk := stream.read(1 << 20):
        content += chunk
        if len(content) > MAX_BYTES:
            raise InputError(
                f"{shown} holds more than {MAX_BYTES // 10**6} MB, the limit for a zone file. "
                "Cut it down to the city, or simplify its outlines."
            )
    return bytes(content)


def _zones(features: Features, shown: str) -> pd.DataFrame:
    attributes = features.attributes.loc[:, ~features.attributes.columns.duplicated()]
    ids, notes = columns.zone_ids(attributes, shown)
    name, district = columns.name_column(attributes), columns.district_column(attributes)
    rows = pd.DataFrame(
        {
            "node": ids,
            "name": attributes[name] if name else "",
            "district": attributes[district] if district and district != name else "",
            "outline": pd.Series(features.shapes, index=ids.index, dtype=object),
        }
    )
    no_place = rows.outline.isna() & (rows.name.map(_is_no_place) | (rows.district.map(key) == "unknown"))
    # Lines are not zones: a run's own graph.geojson has its edges beside them.
    is_place = ~np.isin(shapely.get_dimensions(rows.outline.to_numpy()), (-1, 1))
    nameless = (rows.node == "") & ((rows.name != "") | is_place)
    if nameless.any():
        notes += (f"{shown}: left out {counted(int(nameless.sum()), 'row')} with no zone id.",)
    rows = rows[~no_place & (rows.node != "")].sort_values(["node", "name", "district"])
    if rows.empty:
        raise InputError(f"{shown} holds no zones. Give a zone file with a row or a feature for each zone.")

    labels = _labels(rows.drop_duplicates("node"))
    parts: dict[str, list[shapely.Geometry]] = {node: [] for node in labels}
    for node, shape in zip(rows.node, rows.outline, strict=True):
        if shape is not None:
            parts[node].append(shape)
    names = rows[rows.name != ""].groupby("node").name.unique()
    for node, spellings in names.items():
        if len({key(spelling) for spelling in spellings}) > 1:
            raise InputError(
                f"{shown}: zone {node} is both {spellings[0]!r} and {spellings[1]!r}. Give each its own id."
            )
    zones = zone_table(_zone(node, labels[node], shapes, shown) for node, shapes in parts.items())
    if len(unplaced := zones.node[zones.lat.isna()]) not in (0, len(zones)):
        notes += (f"{shown} gives no position for zone {listed(unplaced)}.",)
    zones.attrs["warnings"] = features.warnings + notes
    return zones


def _is_no_place(name: str) -> bool:
    return _NO_PLACE.fullmatch(key(name)) is not None


def _labels(rows: pd.DataFrame) -> dict[str, str]:
    """Each zone's name, with its district or else its id where the name alone is not unique."""
    names, in_district = Counter(rows.name), Counter(zip(rows.name, rows.district, strict=True))
    labels = {}
    for node, name, district in zip(rows.node, rows.name, rows.district, strict=True):
        if not name:
            labels[node] = f"Zone {node}" if node.isdecimal() else node
        elif names[name] == 1:
            labels[node] = name
        else:
            labels[node] = f"{name} ({district if district and in_district[name, district] == 1 else node})"
    return labels


def _zone(node: str, label: str, shapes: list[shapely.Geometry], shown: str) -> Zone:
    if not shapes:
        return node, label, np.nan, np.nan, None
    shapes = sorted(shapes, key=lambda shape: shape.wkb)
    areas = [area for area in map(polygons_of, shapes) if area is not None]
    outline = shapely.union_all(areas) if areas else None
    centres = shapely.get_coordinates([outline.centroid] if outline else shapely.centroid(shapes))
    if np.ptp(on_sphere(centres[:, 1], centres[:, 0]), axis=0).max() > _SAME_ZONE_KM:
        raise InputError(f"{shown}: zone {node} is listed at places far apart. Give each zone its own id.")
    lon, lat = centres.mean(axis=0)
    return node, label, round(float(lat), 6), round(float(lon), 6), outline
