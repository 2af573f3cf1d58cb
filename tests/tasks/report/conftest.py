"""Small simulated run folders, and a browser to open their reports in."""

import json
import shutil
from datetime import date, timedelta

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import shapely

from graphtide.tasks.common.schemas import ANOMALIES, CHANGES, HISTORY, MEMBERSHIP, NODES, OUTLINES, PLACES
from graphtide.tasks.io.location import Location
from graphtide.tasks.report.history import write_history_report
from graphtide.tasks.report.write import write_report
from graphtide.tasks.sources import spec_of

# Names that some layer would take for markup, a formula, a template or a terminal's command.
AWKWARD_NAMES = [
    "</script><b>",
    "<!--<script>",
    "<img src=x onerror=alert(1)>",
    '<a href="x">link</a>',
    "=1+1",
    "$x$",
    "$\\frac{$",
    "%{x}",
    "{{ 7 * 7 }}",
    "&amp; &#60;",
    "a<br>b",
    "bell\x07\x1b[31m",
    "two\r\nlines",
    "\u202eevil",
    "__proto__",
    "007",
    "nan",
    "北京 Zürich 🚕",
]
CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def planted(names, groups=3, degree=5, seed=0):
    """Nodes on a grid of streets, and edges that mostly stay inside communities 0, 3, 6..."""
    random = np.random.default_rng(seed)
    size = -(-len(names) // groups)
    graph = nx.planted_partition_graph(groups, size, min(1, degree / size), 0.5 / len(names), seed=seed)
    edges = pd.DataFrame(
        [sorted((names[a], names[b])) for a, b in graph.edges if max(a, b) < len(names)],
        columns=["source", "target"],
    )
    edges["weight"] = random.uniform(0.05, 1, len(edges))
    edges["stability"] = random.integers(1, 21, len(edges)) / 20
    strength = edges.melt("weight", ["source", "target"]).groupby("value")["weight"].sum()
    row = np.arange(len(names))
    nodes = pd.DataFrame({"node": names, "label": names, "community": 3 * (row // size), "group": None})
    nodes["strength"] = nodes["node"].map(strength).fillna(0)
    return nodes.assign(lat=40.7 + 0.01 * (row // 5), lon=-74 + 0.01 * (row % 5)), edges


def save(folder, spec, rows):
    pq.write_table(spec.conform(rows.reindex(columns=spec.schema.names)), folder / f"{spec.name}.parquet")


def save_outlines(folder, nodes):
    placed = nodes.dropna(subset="lat")
    squares = shapely.box(
        placed.lon - 0.005, placed.lat - 0.005, placed.lon + 0.005, placed.lat + 0.005, ccw=False
    )
    save(folder, OUTLINES, placed.assign(geometry=shapely.to_geojson(squares)))


def with_evidence(edges):
    """Every third edge is not firm, and the target of every fourth leads by two steps."""
    row = np.arange(len(edges))
    return edges.assign(
        q_value=np.where(row % 3 == 2, 0.4, 0.02),
        leader=edges["target"].where(row % 4 == 0),
        lag=pd.Series(2, edges.index, "Int64").where(row % 4 == 0),
    )


def anomalies_of(*rows):
    """Each row holds a node, a kind, a start and an end. The ids are a0, a1..., and the scores fall."""
    table = pd.DataFrame(rows, columns=["node", "kind", "start", "end"])
    return table.assign(
        id=[f"a{row}" for row in table.index],
        score=9.0 - table.index / 100,
        message=[f"{node} has parted from its neighbours." for node in table.node],
    )


def traces_of(anomalies, times, onset):
    """From the point `onset` on, a node lies 2 above its prediction (level) or mirrors it (links)."""
    predicted, after = np.sin(np.arange(len(times)) / 3), np.arange(len(times)) >= onset
    traces = []
    for node, kind in zip(anomalies.node, anomalies.kind, strict=True):
        agreement = np.where(after & (kind == "links"), -1.0, 1.0)
        observed = agreement * predicted + 2 * (after & (kind == "level"))
        columns = {"time": times, "observed": observed, "predicted": predicted, "agreement": agreement}
        traces.append(pd.DataFrame(columns).assign(node=node))
    return pd.concat(traces)


def news_of(**news):
    quiet = {
        "previous": "earlier",
        "findings": [],
        "anomalies": [],
        "ended": [],
        "verdict": None,
        "edges": None,
    }
    return quiet | news


def windows_of(outputs, process="day"):
    """The windows table of a frame that has a row for each sample and a column for each node."""
    rows = outputs.stack().rename_axis(["sample", "node"]).reset_index(name="output")
    return rows.assign(process=process, block="", input=0.0)


def manifest_of(source, **overrides):
    return {
        "format_version": 1,
        "run_id": "20240701T060000Z-abc123",
        "created": "2024-07-01T06:00:00+00:00",
        "source": source,
        "command": f"graphtide {source} simulated.csv --seed 0",
        "config": {"source": source, "paths": ["simulated.csv"], "period": {"start": None}, "seed": 0},
        "seed": 0,
        "versions": {"graphtide": "0.1.0"},
        "data": {
            "first": "2024-01-01",
            "last": "2024-06-30",
            "processes": {"weekday": 130},
            "description": "Simulated mornings and evenings.",
            "cleaning": None,
            "left_out": {},
        },
        "inputs": [
            {
                "path": "simulated.csv",
                "sha256": "0" * 64,
                "rows_read": 12_000,
                "rows_used": 11_700,
                "dropped": {"no_time": 300},
            }
        ],
        "stages": [{"name": "ingest", "cached": False, "seconds": 0.5}],
        "solver": {"identify": {"iterations": 12}, "recover": {"stopped": "converged"}, "cluster": {}},
        "reliability": {
            "verdict": "strong",
            "summary": "Both halves agree.",
            "reasons": ["They share most edges."],
        },
        "warnings": [],
        "changes": None,
        **overrides,
    }


class Reports:
    """Writes simulated runs and backfills with their reports, each into a new folder."""

    planted = staticmethod(planted)
    with_evidence = staticmethod(with_evidence)
    windows_of = staticmethod(windows_of)
    anomalies_of = staticmethod(anomalies_of)
    traces_of = staticmethod(traces_of)
    news_of = staticmethod(news_of)

    def __init__(self, new_folder):
        self.new_folder = new_folder

    def run(
        self,
        nodes,
        edges,
        source="stocks",
        outlines=False,
        changed=None,
        membership=None,
        tables=None,
        folder=None,
        **manifest,
    ):
        """`tables` are further files by name. With a `folder`, the runs beside it are the earlier ones."""
        runs = folder and Location(folder.parent)
        folder = folder or self.new_folder()
        folder.mkdir(exist_ok=True)
        save(folder, NODES, nodes if source == "pickups" else nodes.assign(lat=np.nan, lon=np.nan))
        for name, table in {"edges": edges, **(tables or {})}.items():
            table.to_parquet(folder / f"{name}.parquet", index=False)
        if outlines:
            save_outlines(folder, nodes)
        if membership is not None:
            save(folder, MEMBERSHIP, nodes.assign(stability=membership))
        if changed is not None:
            save(folder, CHANGES, pd.DataFrame(changed, columns=CHANGES.schema.names[: len(changed[0])]))
        (folder / "manifest.json").write_text(json.dumps(manifest_of(source, **manifest)))
        write_report(folder, runs, spec_of(source).wording)
        return folder

    def backfill(self, graphs, source="stocks", anomalies=None, **manifest):
        """`graphs` holds the nodes, edges and verdict of each window."""
        folder, windows = self.new_folder(), []
        for index, (nodes, edges, verdict) in enumerate(graphs):
            start = date(2024, 1, 1) + timedelta(30 * index)
            rows = pd.concat([nodes[["node", "community"]].assign(kind="node"), edges.assign(kind="edge")])
            windows.append(
                rows.assign(start=start, end=start + timedelta(89), run=str(index), verdict=verdict)
            )
        save(folder, HISTORY, pd.concat(windows))
        if anomalies is not None:
            save(folder, ANOMALIES, anomalies)
        places = pd.concat([nodes for nodes, _, _ in graphs]).drop_duplicates("node")
        save(folder, PLACES, places if source == "pickups" else places.assign(lat=np.nan, lon=np.nan))
        (folder / "manifest.json").write_text(json.dumps(manifest_of(source, **manifest)))
        write_history_report(folder, spec_of(source).wording)
        return folder


@pytest.fixture(scope="session")
def reports(tmp_path_factory):
    return Reports(lambda: tmp_path_factory.mktemp("report"))


@pytest.fixture(scope="session")
def tickers():
    return [f"T{row:02}" for row in range(30)]


@pytest.fixture(scope="session")
def awkward_names():
    return AWKWARD_NAMES


@pytest.fixture(scope="session")
def awkward_run(reports):
    """A run with an awkward name in every place where a run can hold users' text."""
    tag = AWKWARD_NAMES[0]
    counts = {"gained": 1, "lost": 1, "moved": 1}
    base = manifest_of("pickups")
    nodes, edges = planted(AWKWARD_NAMES)
    town = shapely.to_geojson(shapely.Point(-73.985, 40.705))
    anomalies = anomalies_of((tag, "links", tag, None), (f"gone{tag}", tag, "b", "c"))
    return reports.run(
        nodes.assign(group=[tag, "=1+1"] * 9),
        with_evidence(edges),
        news=news_of(
            anomalies=["a0"],
            findings=[tag],
            ended=[{"id": tag, "node": tag, "label": tag, "start": tag, "end": tag}],
            edges={"notable": True, "message": tag},
        ),
        scan={"unit": tag},
        credits=[tag],
        tables={
            "anomalies": anomalies,
            "anomaly_traces": traces_of(anomalies, [tag, "b", "c"], 1),
            "windows": windows_of(pd.DataFrame(np.eye(18)[:3], [tag, "b", "c"], sorted(AWKWARD_NAMES))),
            "basemap": pd.DataFrame({"kind": ["town"], "label": f"town{tag}", "geometry": town}),
        },
        findings=[{"id": tag, "kind": tag, "message": f"found{tag}", "start": tag, "files": [f"file{tag}"]}],
        source="pickups",
        outlines=True,
        changed=[
            ("gained", tag, "=1+1", None, 0.5, True),
            ("lost", f"gone{tag}", "=1+1", 0.5, None, False),
            ("moved", tag, None, 3, 0, True),
        ],
        changes={
            "previous": tag,
            **counts,
            "beyond_noise": counts,
            "noise_known": True,
            "nodes_added": [tag],
            "nodes_removed": [f"gone{tag}"],
        },
        command=f"graphtide pickups '{tag}'",
        config={tag: [tag], "undecodable": "caf\udce9.csv"},
        data={**base["data"], "description": tag, "processes": {tag: 3}, "left_out": {tag: tag}},
        inputs=[{**base["inputs"][0], "path": f"{tag}caf\udce9.csv", "dropped": {tag: 300}}],
        solver={"identify": {tag: tag}},
        reliability={"verdict": "weak", "summary": tag, "reasons": [tag]},
        warnings=[tag],
    )


@pytest.fixture(scope="module")
def browser():
    """Playwright runs an event loop in this thread while it is open, so it must not outlive the module."""
    chromium = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not chromium:
        pytest.skip("there is no chromium on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def open_report(browser):
    """Opens a folder's report. The test fails if a page logs an error, throws, or makes a request."""
    faults = []

    def open_folder(folder, width=1280, height=800, **options):
        address = (folder / "report.html").as_uri()
        page = browser.new_page(viewport={"width": width, "height": height}, **options)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.goto(address)
        return page

    yield open_folder
    for context in browser.contexts:
        context.close()
    assert faults == []
