"""Which files of a folder or an archive make up a map, judged by their names."""

import re
from collections.abc import Iterable
from pathlib import PurePosixPath

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.words import listed

# Shapes, index, attributes, projection and text encoding: the parts of a shapefile that are read.
SHAPEFILE_SUFFIXES = (".shp", ".shx", ".dbf", ".prj", ".cpg")
JSON_SUFFIXES = (".geojson", ".json", ".geojsonl")


def is_shapefile_part(name: str) -> bool:
    return PurePosixPath(name).suffix.lower() in SHAPEFILE_SUFFIXES


def shapefile_parts(name: str, names: Iterable[str]) -> dict[str, str]:
    """Those of `names` that belong to the same shapefile as `name`, keyed by lower-case suffix."""
    stem = PurePosixPath(name).with_suffix("")
    return {
        PurePosixPath(other).suffix.lower(): other
        for other in sorted(names)
        if is_shapefile_part(other) and PurePosixPath(other).with_suffix("") == stem
    }


def find_map(names: Iterable[str], shown: str) -> str | None:
    """The one shapefile among `names`, or else the one GeoJSON file. Several of a kind are an error."""
    visible = sorted(name for name in names if not re.search(r"(^|/)(\.[^./]|__MACOSX/)", name))
    for suffixes in ((".shp",), (".geojson",), JSON_SUFFIXES):
        maps = [name for name in visible if name.lower().endswith(suffixes)]
        if len(maps) > 1:
            raise InputError(f"{shown} holds several maps ({listed(maps, 5)}). Give one of them by itself.")
        if maps:
            return maps[0]
    return None


def map_in_folder(names: Iterable[str], shown: str) -> str:
    """As `find_map`, for a folder given as the zone file, which must hold a map."""
    if name := find_map(names, shown):
        return name
    raise InputError(f"{shown} is a folder with no shapefile or GeoJSON in it. Name the zone file itself.")
