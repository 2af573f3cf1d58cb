import json
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
import shapely
from PIL import Image
from PIL.ImageColor import getrgb

from graphtide.tasks.report.palette import ALARM, NEGATIVE, community_styles


def graph_pixels(folder):
    """The picture without its legend."""
    return np.asarray(Image.open(folder / "graph.png"))[:, :1300]


def features(folder, kind):
    collection = json.loads((folder / "graph.geojson").read_text(), parse_constant=pytest.fail)
    return [feature for feature in collection["features"] if feature["properties"]["kind"] == kind]


def test_graphml_holds_the_tables(reports, tickers):
    nodes, edges = reports.planted(tickers)
    folder = reports.run(nodes, edges)
    graph = nx.read_graphml(folder / "graph.graphml")
    assert not graph.is_directed()
    assert dict(graph.nodes(data="community")) == dict(zip(nodes.node, nodes.community, strict=True))
    assert graph.nodes["T00"].keys() == {"label", "community", "strength", "x", "y"}
    assert graph.number_of_edges() == len(edges)
    for edge in edges.itertuples():
        assert graph.edges[edge.source, edge.target] == {
            "weight": edge.weight,
            "stability": edge.stability,
            "sign": 1,
        }
    assert not (folder / "graph.geojson").exists()


def test_awkward_names_survive_the_exports(awkward_run, awkward_names):
    spelled = {"bell\x07\x1b[31m": r"bell\x07\x1b[31m"}
    assert list(nx.read_graphml(awkward_run / "graph.graphml")) == [spelled.get(n, n) for n in awkward_names]
    assert [point["properties"]["node"] for point in features(awkward_run, "node")] == awkward_names


def test_a_spelled_out_id_does_not_swallow_another_node(reports):
    nodes, edges = reports.planted(["a\x01", r"a\x01", "b"], groups=1)
    graph = nx.read_graphml(reports.run(nodes, edges) / "graph.graphml")
    assert (graph.number_of_nodes(), graph.number_of_edges()) == (3, 3)


def test_geojson_has_outlines_edges_and_points_where_places_are_known(reports, tickers):
    nodes, edges = reports.planted(tickers)
    nodes.loc[0, ["lat", "lon"]] = np.nan
    folder = reports.run(nodes, edges.assign(stability=np.nan), source="pickups", outlines=True)
    points, lines, outlines = (features(folder, kind) for kind in ("node", "edge", "outline"))
    assert len(points) == len(outlines) == 29
    assert points[0]["geometry"] == {"type": "Point", "coordinates": [-73.99, 40.7]}
    assert len(lines) == (edges.source != "T00").sum() < len(edges)
    assert lines[0]["properties"]["stability"] is None
    assert all(shapely.LinearRing(outline["geometry"]["coordinates"][0]).is_ccw for outline in outlines)


def test_leaders_reach_the_exports_and_the_picture(reports, tickers):
    nodes, edges = reports.planted(tickers)
    edges = reports.with_evidence(edges)
    folder = reports.run(nodes, edges, source="pickups")
    led, plain = edges.iloc[0], edges.iloc[1]
    graph = nx.read_graphml(folder / "graph.graphml")
    assert (
        graph.edges[led.source, led.target].items()
        >= {"leader": led.target, "lag": 2, "q_value": 0.02}.items()
    )
    assert "leader" not in graph.edges[plain.source, plain.target]
    assert "not causing" in graph.graph["note"]
    starts = [line["geometry"]["coordinates"][0] for line in features(folder, "edge")[:2]]
    assert (
        starts == nodes.set_index("node").loc[[led.target, plain.source], ["lon", "lat"]].to_numpy().tolist()
    )
    without = reports.run(nodes, edges.drop(columns=["leader", "lag"]), source="pickups")
    with_arrows, without_arrows = (graph_pixels(run) for run in (folder, without))
    assert with_arrows.sum() < without_arrows.sum()


def test_the_picture_shows_each_community_in_its_colour(reports, tickers):
    folder = reports.run(*reports.planted(tickers))
    left_of_legend = graph_pixels(folder)
    for style in community_styles({0: 10, 3: 10, 6: 10}).values():
        assert (left_of_legend == getrgb(style.colour)).all(axis=2).sum() > 2000


def test_the_same_run_gives_the_same_bytes_on_any_thread(reports, awkward_names):
    nodes, edges = reports.planted(awkward_names)
    first = reports.run(nodes, edges, source="pickups")
    with ThreadPoolExecutor() as pool:
        second = pool.submit(reports.run, nodes, edges, source="pickups").result()
    for name in ("report.html", "graph.png", "graph.graphml", "graph.geojson"):
        assert (first / name).read_bytes() == (second / name).read_bytes()


def test_signs_and_anomalies_reach_the_exports_and_the_picture(reports, tickers):
    nodes, edges = reports.planted(tickers)
    edges = edges.assign(stability=1.0, sign=np.where(edges.index == 0, -1, 1))
    anomalies = reports.anomalies_of(("T03", "level", "2024-05-01", None), ("T04", "links", "1", "2"))
    folder = reports.run(nodes, edges, source="pickups", tables={"anomalies": anomalies})
    graph = nx.read_graphml(folder / "graph.graphml")
    assert [graph.edges[edge.source, edge.target]["sign"] for edge in edges.itertuples()] == list(edges.sign)
    assert [line["properties"]["sign"] for line in features(folder, "edge")] == list(edges.sign)
    assert "sign of -1" in graph.graph["note"]
    assert nx.get_node_attributes(graph, "anomaly") == {"T03": "level"}
    assert features(folder, "node")[3]["properties"]["anomaly_start"] == "2024-05-01"

    plain = reports.run(nodes, edges.assign(sign=1), source="pickups", tables={"anomalies": anomalies[1:]})
    for colour in (NEGATIVE, ALARM):
        marked, unmarked = (
            (graph_pixels(run) == getrgb(colour)).all(axis=2).sum() for run in (folder, plain)
        )
        assert marked > 50
        assert unmarked == 0


def test_credits_go_wherever_the_names_go(reports, tickers):
    credit = "Names: A & B, CC BY 4.0."
    graph = reports.planted(tickers)
    folder, plain = (reports.run(*graph, source="pickups", credits=credits) for credits in ([credit], []))
    assert nx.read_graphml(folder / "graph.graphml").graph["attribution"] == credit
    assert json.loads((folder / "graph.geojson").read_text())["attribution"] == credit
    assert "Names: A &amp; B" in (folder / "report.html").read_text(encoding="utf-8")
    assert (folder / "graph.png").read_bytes() != (plain / "graph.png").read_bytes()
    assert "attribution" not in json.loads((plain / "graph.geojson").read_text())
