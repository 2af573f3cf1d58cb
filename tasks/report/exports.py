"""The graph in formats that other tools open."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

import networkx as nx
from shapely import Geometry, LineString, Point
from shapely.geometry import mapping

from graphtide.tasks.io.store.reader import Run
from graphtide.tasks.report.geography import read_outlines
from graphtide.tasks.report.scene import Scene
from graphtide.tasks.report.text import escaped, printable
from graphtide.tasks.report.wording import LEAD_CAUTION

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# Gephi draws a node about ten units wide, where the layout gives it one.
_GEPHI_SCALE = 60


def write_graphml(run: Run, scene: Scene, path: Path) -> None:
    """Write the graph with its attributes, and the report's network layout as `x` and `y`."""
    graph = run.graph()
    for node, place in zip(
        scene.nodes["node"], (_GEPHI_SCALE * scene.network).round(1).tolist(), strict=True
    ):
        attributes = graph.nodes[node]
        if "group" in attributes:
            attributes["group"] = printable(attributes["group"])
        attributes.update(label=printable(attributes.get("label", node)), x=place[0], y=place[1])
    ids = _xml_ids(list(graph))
    for _, _, attributes in graph.edges(data=True):
        if "leader" in attributes:
            attributes["leader"] = ids.get(attributes["leader"], attributes["leader"])
            graph.graph["note"] = LEAD_CAUTION
    nx.write_graphml_xml(nx.relabel_nodes(graph, ids), path, named_key_ids=True)


def _xml_ids(nodes: list[str]) -> dict[str, str]:
    """Distinct new ids for the nodes whose own XML cannot hold, even as character references."""
    taken, ids = set(nodes), {}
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
    graph = run.graph()
    places = {
        node: Point(attributes.pop("lon"), attributes.pop("lat"))
        for node, attributes in graph.nodes(data=True)
        if {"lon", "lat"} <= attributes.keys()
    }
    if not places:
        return
    features = [
        _feature("outline", shape, {"node": node, **graph.nodes[node]})
        for node, shape in read_outlines(run.outlines).items()
        if node in graph
    ]
    features += [
        _feature("edge", LineString([places[end] for end in _leader_first(edge)]), edge)
        for edge in run.edges.astype(object).where(run.edges.notna(), None).to_dict("records")
        if edge["source"] in places and edge["target"] in places
    ]
    features += [
        _feature("node", place, {"node": node, **graph.nodes[node]}) for node, place in places.items()
    ]
    collection = {"type": "FeatureCollection", "features": features}
    if "leader" in run.edges and run.edges["leader"].notna().any():
        collection["note"] = LEAD_CAUTION
    path.write_text(json.dumps(collection, allow_nan=False, separators=(",", ":")) + "\n", encoding="utf-8")


def _leader_first(edge: dict[str, Any]) -> list[str]:
    return sorted((edge["source"], edge["target"]), key=lambda end: end != edge.get("leader"))


def _feature(kind: str, shape: Geometry, properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": mapping(shape), "properties": {"kind": kind, **properties}}
