"""Read the features of a shapefile or of GeoJSON, in degrees."""

from __future__ import annotations

import codecs
import io
import json
import struct
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapefile
import shapely
import shapely.geometry

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.zones.table import cell_text

_BAD_GEOMETRY = (shapely.errors.ShapelyError, ValueError, TypeError, KeyError, IndexError, AttributeError)


@dataclass(frozen=True)
class Features:
    """Attributes as text, and for each row a shape in degrees or None."""

    attributes: pd.DataFrame
    shapes: list[shapely.Geometry | None]
    warnings: tuple[str, ...] = ()


def read_shapefile(parts: Mapping[str, bytes], shown: str) -> Features:
    """Read a shapefile from the content of its files, keyed by suffix."""
    if ".dbf" not in parts:
        raise InputError(f"{shown}: the shapefile's .dbf file, which holds the zone ids, is missing. Add it.")
    streams = {kind: io.BytesIO(parts[f".{kind}"]) for kind in ("shp", "shx", "dbf") if f".{kind}" in parts}
    try:
        # Latin-1 keeps every byte, so the true encoding can be settled from all of the text at once.
        with (
            warnings.catch_warnings(action="ignore"),
            shapefile.Reader(encoding="latin-1", **streams) as file,
        ):
            names = [field[0] for field in file.fields[1:]]
            rows = [
                (list(record), _shape_of(file.shape(record.oid)))
                for record in file.iterRecords()
                if record is not None
            ]
    except (shapefile.ShapefileException, struct.error, *_BAD_GEOMETRY) as error:
        raise InputError(
            f"{shown}: the shapefile is damaged ({error}). Export or download it again."
        ) from None

    cells = [
        [("" if value is None else str(value)).encode("latin-1") for value in row]
        for row in (names, *(row for row, _ in rows))
    ]
    encoding, notes = _encoding(b" ".join(b" ".join(row) for row in cells), parts.get(".cpg", b""), shown)
    header, *body = ([cell_text(cell.decode(encoding, "replace")) for cell in row] for row in cells)
    projection = parts.get(".prj", b"").decode("utf-8-sig", "replace").strip()
    shapes = to_degrees([shape for _, shape in rows], projection, shown)
    return Features(pd.DataFrame(body, columns=header, dtype=object), shapes, notes)


def _shape_of(shape: Any) -> shapely.Geometry | None:
    return shapely.geometry.shape(shape.__geo_interface__) if shape.points else None


def _encoding(text: bytes, declared: bytes, shown: str) -> tuple[str, tuple[str, ...]]:
    name = declared.decode("ascii", "ignore").strip().removeprefix("ANSI ")
    name = f"iso8859-{name[4:]}" if name.startswith("8859") else f"cp{name}" if name.isdecimal() else name
    for encoding in (name, "utf-8"):
        try:
            text.decode(codecs.lookup(encoding).name)
        except (LookupError, ValueError):
            continue
        return encoding, ()
    return "cp1252", (
        f"{shown} is not UTF-8, so names were read as Windows-1252. If they look wrong, save it as UTF-8.",
    )


def read_geojson(content: bytes, shown: str) -> Features:
    """Read a collection of features, a list of them, or one to a line."""
    marked = json.detect_encoding(content)
    encoding, notes = _encoding(content, b"", shown) if marked == "utf-8" else (marked, ())
    documents = _json_documents(content.decode(encoding, "replace").strip("\x1a\x1e \t\r\n"), shown)
    top = documents[0] if len(documents) == 1 else documents
    features = top.get("features", [top]) if isinstance(top, dict) else top
    if not isinstance(features, list) or not all(_is_feature(feature) for feature in features):
        raise InputError(
            f"{shown} is JSON, but not GeoJSON features (TopoJSON and Esri JSON are not read). "
            "Export it as a GeoJSON FeatureCollection."
        )

    rows, shapes = [], []
    for number, feature in enumerate(features, start=1):
        try:
            geometry = feature["geometry"]
            shapes.append(shapely.geometry.shape(geometry) if geometry else None)
            row = {name: cell_text(value) for name, value in (feature.get("properties") or {}).items()}
        except _BAD_GEOMETRY as error:
            raise InputError(f"{shown}: feature {number} is malformed ({error}). Export it again.") from None
        rows.append({"feature id": cell_text(feature["id"]), **row} if "id" in feature else row)
    attributes = pd.DataFrame(rows, index=range(len(rows)), dtype=object).fillna("")
    return Features(attributes, to_degrees(shapes, _declared_projection(top), shown), notes)


def _json_documents(text: str, shown: str) -> list[Any]:
    documents, position, decoder = [], 0, json.JSONDecoder()
    try:
        while position < len(text):
            document, position = decoder.raw_decode(text, position)
            documents.append(document)
            while position < len(text) and text[position] in "\x1e \t\r\n":
                position += 1
    except (ValueError, RecursionError) as error:
        raise InputError(f"{shown} is not valid JSON ({error}). Export or download it again.") from None
    return documents


def _is_feature(feature: object) -> bool:
    return isinstance(feature, dict) and "geometry" in feature and "attributes" not in feature


def _declared_projection(document: Any) -> str:
    try:
        properties = document["crs"]["properties"]
        return str(properties.get("name") or f"EPSG:{properties['code']}")
    except (KeyError, TypeError, AttributeError):
        return ""


def to_degrees(
    shapes: list[shapely.Geometry | None], projection: str, shown: str
) -> list[shapely.Geometry | None]:
    """Move shapes to longitude and latitude. With no `projection` they must be there already."""
    flat = shapely.force_2d(np.array(shapes, dtype=object))
    if projection:
        try:
            move = pyproj.Transformer.from_crs(projection, "EPSG:4326", always_xy=True).transform
        except pyproj.exceptions.ProjError:
            raise InputError(
                f"{shown}: its projection ({projection[:60]}) is unknown. Export it in EPSG:4326."
            ) from None
        flat = shapely.transform(flat, lambda points: np.column_stack(move(points[:, 0], points[:, 1])))
    points = shapely.get_coordinates(flat)
    stray = points[~(np.abs(points) <= (180.001, 90)).all(axis=1)]
    if len(stray):
        cause = "its projection does not fit them" if projection else "it names no projection"
        raise InputError(
            f"{shown}: coordinates such as {stray[0, 0]:g}, {stray[0, 1]:g} are not longitude and latitude, "
            f"and {cause}. Export it in EPSG:4326, or keep a shapefile's own .prj file with it."
        )
    return [None if shape is None or shape.is_empty else shape for shape in flat]
