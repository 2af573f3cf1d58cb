"""The graph in formats that other tools open."""

from __future__ import annotations

import html
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from graphtide.tasks.io.store.reader import Run
from graphtide.tasks.report.geography import read_outlines
from graphtide.tasks.report.scene import Scene
from graphtide.tasks.report.text import escaped, printable
from graphtide.tasks.report.wording import LEAD_CAUTION

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# An XML parser would turn literal line breaks and tabs in an attribute into spaces.
_REFERENCES = {ord(character): f"&#{ord(character)};" for character in "\n\r\t"}
_GRAPHML_TYPES = {"i": "long", "f": "double"}
# Gephi draws a node about ten units wide, where the layout gives it one.
_GEPHI_SCALE = 60


def write_graphml(run: Run, scene: Scene, path: Path) -> None:
    """Write the graph with its attributes, and the report's network layout as `x` and `y`.

    networkx's writer builds a tree of every element first, which takes ten times as long on a large graph.
    """
    ids = {
        node: html.escape(spelled).translate(_REFERENCES)
        for node, spelled in _xml_ids(list(run.nodes["node"])).items()
    }
    layout = pd.DataFrame((_GEPHI_SCALE * scene.network).round(1), scene.nodes["node"], ["x", "y"])
    nodes = run.nodes.join(layout, on="node").assign(label=run.nodes["label"].fillna(run.nodes["node"]))
    for column in {"label", "group"} & set(nodes):
        nodes[column] = nodes[column].map(lambda text: html.escape(printable(text)), na_action="ignore")
    edges = _edges(run)
    edges["leader"] = edges["leader"].map(ids)
    attributes = {
        "graph": pd.DataFrame({"note": [LEAD_CAUTION if edges["leader"].notna().any() else None]}),
        "node": nodes.drop(columns="node"),
        "edge": edges.drop(columns=["source", "target"]),
    }
    attributes = {kind: table.dropna(axis=1, how="all") for kind, table in attributes.items()}
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write('<?xml version="1.0" encoding="utf-8"?>\n')
        file.write('<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
        for kind, table in attributes.items():
            for name, dtype in table.dtypes.items():
                type_name = _GRAPHML_TYPES.get(dtype.kind, "string")
                file.write(f'<key id="{name}" for="{kind}" attr.name="{name}" attr.type="{type_name}"/>\n')
        file.write(f'<graph edgedefault="undirected">{next(_data(attributes["graph"]))}\n')
        for node, data in zip(nodes["node"], _data(attributes["node"]), strict=True):
            file.write(f'<node id="{ids[node]}">{data}</node>\n')
        ends = (edges[end].tolist() for end in ("source", "target"))
        for source, target, data in zip(*ends, _data(attributes["edge"]), strict=True):
            file.write(f'<edge source="{ids[source]}" target="{ids[target]}">{data}</edge>\n')
        file.write("</graph>\n</graphml>\n")


def _data(table: pd.DataFrame) -> Iterator[str]:
    """The data elements of each row, whose text is already escaped."""
    for row in _records(table):
        yield "".join(
            [f'<data key="{key}">{value}</data>' for key, value in row.items() if value is not None]
        )


def _records(table: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Each row in Python's own types, with None for a null."""
    names = list(table)
    for row in table.astype(object).where(table.notna(), None).to_numpy().tolist():
        yield dict(zip(names, row, strict=True))


def _edges(run: Run) -> pd.DataFrame:
    """The edges with `leader` and a whole-numbered `lag`, which are null in a run that has none."""
    leads = run.edges.reindex(columns=["leader", "lag"])
    return run.edges.assign(leader=leads["leader"], lag=leads["lag"].astype("Int64"))


def _xml_ids(nodes: list[str]) -> dict[str, str]:
    """Each node's own id, or a distinct new one if XML cannot hold it even as character references."""
    taken, ids = set(nodes), {node: node for node in nodes}
    for node in filter(_NOT_XML.search, nodes):
        spelled = _NOT_XML.sub(lambda match: escaped(match[0]), node)
        while spelled in taken:
            spelled += "'"
        taken.add(spelled)
        ids[node] = spelled
    return ids


def write_geojson(run: Run, path: Path) -> None:
    """Write outlines, edges and nodes, in the order to draw them. With no places, write no file.

    The line of an edge that has a leader starts there, so that a map can draw it as an arrow.
    """
    nodes, places = {}, {}
    for row in _records(run.nodes):
        if None not in (place := [row.pop("lon"), row.pop("lat")]):
            places[row["node"]] = place
        nodes[row["node"]] = {key: value for key, value in row.items() if value is not None}
    if not places:
        return
    outlines, edges = read_outlines(run.outlines), _edges(run)
    features = [
        _feature("outline", shape.__geo_interface__, nodes[node])
        for node, shape in outlines.items()
        if node in nodes
    ]
    for edge in _records(edges):
        ends = [edge["source"], edge["target"]][:: -1 if edge["leader"] == edge["target"] else 1]
        if all(end in places for end in ends):
            features.append(
                _feature("edge", {"type": "LineString", "coordinates": [places[end] for end in ends]}, edge)
            )
    features += [
        _feature("node", {"type": "Point", "coordinates": place}, nodes[node])
        for node, place in places.items()
    ]
    collection = {"type": "FeatureCollection", "features": features}
    if edges["leader"].notna().any():
        collection["note"] = LEAD_CAUTION
    path.write_text(json.dumps(collection, allow_nan=False, separators=(",", ":")) + "\n", encoding="utf-8")


def _feature(kind: str, geometry: dict[str, Any], properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **properties}}
