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
from graphtide.tasks.report.anomalies import Anomaly
from graphtide.tasks.report.geography import read_outlines
from graphtide.tasks.report.scene import Scene
from graphtide.tasks.report.text import escaped, printable
from graphtide.tasks.report.wording import LEAD_CAUTION, SIGN_MEANING

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# An XML parser would turn literal line breaks and tabs in an attribute into spaces.
_REFERENCES = {ord(character): f"&#{ord(character)};" for character in "\n\r\t"}
_GRAPHML_TYPES = {"i": "long", "f": "double"}
# Gephi draws a node about ten units wide, where the layout gives it one.
_GEPHI_SCALE = 60
_SIGN_NOTE = f"Weights are positive, and a negative edge has a sign of -1. {SIGN_MEANING}"


def write_graphml(run: Run, scene: Scene, anomalies: list[Anomaly], path: Path) -> None:
    """Write the graph with its attributes, and the report's network layout as `x` and `y`.

    networkx's writer builds a tree of every element first, which takes ten times as long on a large graph.
    """
    ids = {
        node: html.escape(spelled).translate(_REFERENCES)
        for node, spelled in _xml_ids(list(run.nodes["node"])).items()
    }
    layout = pd.DataFrame((_GEPHI_SCALE * scene.network).round(1), scene.nodes["node"], ["x", "y"])
    nodes = (
        _nodes(run, anomalies)
        .join(layout, on="node")
        .assign(label=run.nodes["label"].fillna(run.nodes["node"]))
    )
    for column in {"label", "group", "anomaly", "anomaly_start"} & set(nodes):
        nodes[column] = nodes[column].map(lambda text: html.escape(printable(text)), na_action="ignore")
    edges = _edges(run)
    edges["leader"] = edges["leader"].map(ids)
    attributes = {
        "graph": pd.DataFrame([{name: html.escape(text) for name, text in _notices(run, edges).items()}]),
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
    columns = [
        ["" if value is None else f'<data key="{key}">{value}</data>' for value in _values(column)]
        for key, column in table.items()
    ]
    return map("".join, zip([""] * len(table), *columns, strict=True))


def _values(column: pd.Series) -> list[Any]:
    """In Python's own types, with None for a null."""
    return column.astype(object).where(column.notna(), None).tolist()


def _records(table: pd.DataFrame) -> Iterator[dict[str, Any]]:
    names = list(table)
    for row in zip(*(_values(table[name]) for name in names), strict=True):
        yield dict(zip(names, row, strict=True))


def _edges(run: Run) -> pd.DataFrame:
    """The edges with `sign`, and with `leader` and a whole-numbered `lag`, which may be null."""
    optional = run.edges.reindex(columns=["leader", "lag", "sign"])
    return run.edges.assign(
        leader=optional["leader"],
        lag=optional["lag"].astype("Int64"),
        sign=optional["sign"].fillna(1).astype(int),
    )


def _nodes(run: Run, anomalies: list[Anomaly]) -> pd.DataFrame:
    """The nodes with the kind and the start of an anomaly that lasts, which are null for the others."""
    lasting = [(found.node, found.kind, found.start) for found in anomalies if found.end is None]
    table = pd.DataFrame(lasting, columns=["node", "anomaly", "anomaly_start"], dtype=object)
    return run.nodes.join(table.drop_duplicates("node").set_index("node"), on="node")


def _notices(run: Run, edges: pd.DataFrame) -> dict[str, str]:
    """What must travel with the graph: how to read a leader and a sign, and whose names the labels are."""
    notes = {LEAD_CAUTION: edges["leader"].notna().any(), _SIGN_NOTE: (edges["sign"] < 0).any()}
    notices = {
        "note": " ".join(note for note, applies in notes.items() if applies),
        "attribution": " ".join(run.manifest.get("credits", [])),
    }
    return {name: text for name, text in notices.items() if text}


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


def write_geojson(run: Run, anomalies: list[Anomaly], path: Path) -> None:
    """Write outlines, edges and nodes, in the order to draw them. With no places, write no file.

    The line of an edge that has a leader starts there, so that a map can draw it as an arrow.
    """
    nodes, places = {}, {}
    for row in _records(_nodes(run, anomalies)):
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
    collection = {"type": "FeatureCollection", **_notices(run, edges), "features": features}
    path.write_text(json.dumps(collection, allow_nan=False, separators=(",", ":")) + "\n", encoding="utf-8")


def _feature(kind: str, geometry: dict[str, Any], properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **properties}}
