"""Give nodes their names and groups. Ids never change, and nothing here affects the graph.

The modules that handle maps are slow to import, so only a run with labels or positions imports them.
"""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.words import counted, listed
from graphtide.tasks.io.map_files import JSON_SUFFIXES, is_shapefile_part
from graphtide.tasks.io.places import gazetteer
from graphtide.tasks.io.places.label_file import read_label_file

# Labels that only repeat an id: a hot spot's coordinates, a number, or a numbered zone with its neighbours.
_NAMELESS = r"[\d.]+[NS] [\d.]+[EW]|(?:Zone )?\d+(?: \+\d+)?"


@dataclass(frozen=True)
class Named:
    """The nodes with their final `label` and `group`, and the BASEMAP table, which may be empty."""

    nodes: pd.DataFrame
    basemap: pd.DataFrame
    warnings: list[str]
    credits: list[str] = field(default_factory=list)
    """The notices that must go wherever the labels or the basemap go."""


def name_nodes(nodes: pd.DataFrame, labels: Path | None, shown: str, zone_file: Path | None) -> Named:
    """Names come from `labels`, else from the data and its zone file, else from the gazetteer."""
    nodes = nodes.astype({"label": object}).assign(group=None)
    placed = nodes.dropna(subset=["lat", "lon"])
    zones, warnings = None, []
    if labels:
        given, zones = _read(labels, shown, nodes, placed)
        for column in given:
            values = given[column].reindex(nodes["node"]).set_axis(nodes.index)
            nodes[column] = nodes[column].mask(values.notna(), values)
        if zones is None and (absent := sorted(set(nodes["node"]) - set(given.index))):
            warnings.append(f"{shown} has no label for {counted(len(absent), 'node')}: {listed(absent, 5)}.")
    if placed.empty:
        return Named(nodes, pd.DataFrame(), warnings)
    from graphtide.tasks.io.places.basemap import basemap_table
    from graphtide.tasks.io.places.nearby import names_from_gazetteer
    from graphtide.tasks.io.zones.read import read_zones

    nameless = placed[nodes["label"].fillna(nodes["node"]).str.fullmatch(_NAMELESS)[placed.index]]
    names = names_from_gazetteer(nameless)
    nodes.loc[names.index, "label"] = names
    if zone_file:
        zones = read_zones(zone_file)
    basemap = basemap_table(placed, zones)
    uses_gazetteer = len(names) > 0 or (basemap["kind"] == "town").any()
    return Named(nodes, basemap, warnings, [gazetteer.CREDIT] if uses_gazetteer else [])


def _read(
    path: Path, shown: str, nodes: pd.DataFrame, placed: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The labels by node, from a table of ids or from a zone file; and the zones, if it is one."""
    from graphtide.tasks.io.places.nearby import names_from_zones
    from graphtide.tasks.io.zones.read import read_zones

    is_map = is_shapefile_part(path.name) or path.suffix.lower() in (*JSON_SUFFIXES, ".zip")
    zones, refusal = None, None
    if is_map:
        try:
            zones = read_zones(path, shown)
        except InputError as error:
            refusal = error
    if zones is None or zones["lat"].isna().all():
        try:
            given = read_label_file(path, shown, nodes["node"].tolist())
        except InputError as error:
            raise refusal or error from None
        if len(given):
            return given, None
        with contextlib.suppress(InputError):  # A table that knows no id may still hold centroids.
            zones = read_zones(path, shown)
    if zones is not None:
        names = zones.set_index("node")["label"].reindex(nodes["node"]).dropna()
        if len(placed) and zones["lat"].notna().any():
            names = names_from_zones(placed.set_index("node"), zones)
        if len(names):
            return names.to_frame("label"), zones
    raise InputError(
        f"{shown}: it labels none of the nodes, whose ids are {listed(sorted(nodes['node']), 3)}. "
        "Give --labels a table with these ids or, for nodes with positions, a zone file that covers them."
    )
