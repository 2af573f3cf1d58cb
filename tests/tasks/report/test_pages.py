"""What the pages say, read without a browser."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from graphtide.tasks.common.wording import Wording
from graphtide.tasks.report.anomalies import positions_among
from graphtide.tasks.report.write import write_report


def section(folder, name):
    page = (folder / "report.html").read_text(encoding="utf-8")
    if not (found := re.search(f'<(section|aside|p) id="{name}"[^>]*>(.*?)</\\1>', page, re.DOTALL)):
        return None
    markup = found[2]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())


def script_data(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    return json.loads(re.search('id="report-data">(.*?)</script>', page, re.DOTALL)[1])


def test_rows_are_summed_over_hundreds_of_files(reports, tickers):
    inputs = [
        {
            "path": f"part{part}.csv",
            "sha256": "f" * 64,
            "rows_read": 100,
            "rows_used": 90,
            "dropped": {"no_time": 3, "unknown zone": 7, "never": 0},
        }
        for part in range(400)
    ]
    stages = [{"name": "ingest", "cached": part > 0, "seconds": 0.25} for part in range(400)]
    folder = reports.run(*reports.planted(tickers), inputs=inputs, stages=stages)
    data = section(folder, "data")
    assert "rows read 40,000 rows used 36,000 rows dropped 4,000" in data
    assert "Unknown zone 2,800 7% No time 1,200 3%" in data
    assert "Never" not in data
    assert "part399.csv" in data
    assert "ingest 400 399 100.00" in section(folder, "diagnostics")


def test_solver_facts_of_any_shape_are_shown(reports, tickers):
    facts = {
        "gap": 1.23456e-9,
        "exact": False,
        "starts": [{"cost": 0}],
        "limits": {"steps": 20000},
        "why": None,
    }
    folder = reports.run(*reports.planted(tickers), solver={"new_step": facts})
    assert "New step Gap 1.23e-09 Exact no Starts: 1: cost 0 Limits: steps 20,000" in section(
        folder, "diagnostics"
    )
    assert "graphtide stocks simulated.csv --seed 0" in section(folder, "settings")
    assert "no earlier run" in section(folder, "changes")


def test_changes_beyond_noise_come_first(reports, tickers):
    summary = {
        "previous": "earlier",
        "gained": 2,
        "lost": 1,
        "moved": 1,
        "beyond_noise": {"gained": 1, "lost": 0, "moved": 1},
        "noise_known": True,
        "nodes_added": ["T29"],
        "nodes_removed": ["OLD"],
    }
    changed = [
        ("gained", "T00", "T01", None, 0.912, False),
        ("gained", "T02", "T03", None, 0.234, True),
        ("lost", "OLD", "T04", 0.456, None, False),
        ("moved", "T05", None, 3, 0, True),
    ]
    text = section(reports.run(*reports.planted(tickers), changes=summary, changed=changed), "changes")
    assert "T02 T03 0.234 Yes T00 T01 0.912 No" in text
    assert "OLD T04 0.456 No" in text
    assert "T05 3 0 Yes" in text
    assert "No longer present OLD" in text

    summary["noise_known"], changed = False, [(*row[:5], None) for row in changed]
    text = section(reports.run(*reports.planted(tickers), changes=summary, changed=changed), "changes")
    assert "cannot be told from noise" in text
    assert "beyond noise" not in text.lower()


def test_doubt_is_shown(reports, tickers):
    reliability = {
        "verdict": "none",
        "reasons": ["Too few days."],
        "agreement": 0.31,
        "null_agreement": -0.02,
    }
    folder = reports.run(*reports.planted(tickers), reliability=reliability, membership=[0.4] + [1] * 29)
    trust = section(folder, "trust")
    assert "No reliable evidence" in trust
    assert "Too few days." in trust
    assert "This data 0.31 By chance -0.02" in trust
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert re.findall('class="node loose".*?<span>(.*?)<', page) == ["T00"]


def test_pickups_without_coordinates_get_a_network(reports, tickers):
    nodes, edges = reports.planted(tickers)
    folder = reports.run(nodes.assign(lat=np.nan, lon=np.nan), edges, source="pickups")
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert '"map":null' in page
    assert "--zone-file" in page
    assert not (folder / "graph.geojson").exists()


def test_zones_that_share_a_label_are_told_apart(reports):
    nodes, edges = reports.planted(["1", "2", "3", "4"], groups=1)
    text = section(
        reports.run(nodes.assign(label=["Corona", "Corona", "Astoria", None]), edges), "communities"
    )
    assert all(name in text for name in ("Corona (1)", "Corona (2)", "Astoria", " 4"))
    assert "Astoria (" not in text


def test_a_backfill_counts_moves_and_kept_edges(reports, tickers):
    nodes, edges = reports.planted(tickers)
    moved = nodes.assign(community=nodes.community.where(nodes.node != "T00", 6))
    graphs = [(nodes, edges[:40], "strong"), (moved, edges[:10], "weak"), (nodes[:29], edges[:0], "none")]
    folder = reports.backfill(graphs, source="pickups")
    windows = section(folder, "windows")
    assert "31 Jan 2024 to 29 Apr 2024 Weak evidence 30 10 3 1 25%" in windows
    assert "No reliable evidence 29 0 3 1 0%" in windows
    assert "T00 0 6 0 2" in section(folder, "tracks")


def test_a_backfill_of_one_window_without_edges(reports, tickers):
    nodes, edges = reports.planted(tickers)
    assert "No edges were found" in section(reports.backfill([(nodes, edges[:0], "none")]), "edges")


def test_firm_edges_lead_the_table_and_the_changes(reports, tickers):
    rows = [("T00", "T01", 0.9, 0.3, 1.0), ("T02", "T03", 0.2, 0.0001, 1.0)]
    edges = pd.DataFrame(rows, columns=["source", "target", "weight", "q_value", "stability"])
    changed = [
        ("gained", "T00", "T01", None, 0.9, True, 0.3),
        ("gained", "T02", "T03", None, 0.2, False, 0.0001),
        ("lost", "T04", "T05", 0.8, None, True, 0.5),
        ("lost", "T06", "T07", 0.3, None, False, 0.1),
    ]
    summary = {"previous": "earlier", "gained": 2, "lost": 2, "moved": 0, "passing": {"gained": 1}}
    folder = reports.run(reports.planted(tickers)[0], edges, changes=summary, changed=changed)
    assert "edges gained, 1 firm 2 edges lost 2" in section(folder, "changes")
    assert "T02 T03 0.200 <0.001 T00 T01 0.900 0.300" in section(folder, "changes")
    assert "T06 T07 0.300 0.100 T04 T05 0.800 0.500" in section(folder, "changes")
    assert "T02 T03 0.200 100% <0.001 Show T00 T01" in section(folder, "edges")


def test_the_trend_has_the_readable_earlier_runs_of_the_source(reports, tickers, tmp_path):
    def manifest(source, agreement):
        solver, reliability = {"recover": {"edges": 7}}, {"verdict": "weak", "agreement": agreement}
        return json.dumps(
            {"source": source, "created": "2024-06-01T06:00", "solver": solver, "reliability": reliability}
        )

    texts = [manifest("stocks", 0.4), "{", manifest("pickups", 0.5), manifest("stocks", 0.6), "[]"]
    for number, text in enumerate(texts, 1):
        (earlier := tmp_path / f"2024060{number}-060000-000000").mkdir()
        (earlier / "manifest.json").write_text(text)
    reliability = {"verdict": "strong", "agreement": 0.9, "reasons": []}
    folder = reports.run(*reports.planted(tickers), folder=tmp_path / "now", reliability=reliability)
    trend = [(run["verdict"], run["agreement"]) for run in script_data(folder)["trend"]]
    assert trend == [("weak", 0.4), ("weak", 0.6), ("strong", 0.9)]
    assert "The last 3 runs" in section(folder, "trend")


def test_a_finding_is_listed_once(reports, tickers):
    findings = [{"kind": "cut", "message": "June is cut short.", "files": ["june.csv"]}]
    folder = reports.run(
        *reports.planted(tickers), findings=findings, warnings=["June is cut short.", "Other."]
    )
    assert "June is cut short. june.csv" in section(folder, "findings")
    assert section(folder, "warnings") == "Warnings Other."


def test_known_groups_are_compared_with_the_communities(reports, tickers):
    nodes, edges = reports.planted(tickers)
    nodes["group"] = ["Energy"] * 12 + ["Banks"] * 13 + [None] * 5
    folder = reports.run(nodes, edges)
    text = section(folder, "groups")
    assert f"match) {adjusted_rand_score(nodes.group[:25], nodes.community[:25]):.2f}" in text
    assert "(48% by chance)" in text
    assert "Community Banks Energy 3 8 2 6 5 0 10" in text
    assert "Banks : 8 of 10." in section(folder, "communities")


@pytest.mark.parametrize(
    ("links", "words"), [("direct", "can still have a faint one"), ("similar", "through other nodes")]
)
def test_the_page_says_what_an_edge_of_series_means(reports, tickers, links, words):
    folder = reports.run(*reports.planted(tickers), source="series", solver={"recover": {"links": links}})
    assert words in (folder / "report.html").read_text(encoding="utf-8")


def test_a_map_of_fifty_nodes_with_dense_pickups_and_long_signals_is_light(reports):
    random = np.random.default_rng(0)
    nodes, edges = reports.planted([f"Z{row:02}" for row in range(50)], degree=14)
    cells = np.unique(np.rint(random.normal((40.75, -73.98), 0.03, (400_000, 2)) * 4000), axis=0) / 4000
    tables = {
        "density": pd.DataFrame(cells, columns=["lat", "lon"]).assign(
            pickups=random.geometric(0.05, len(cells))
        ),
        "windows": reports.windows_of(
            pd.DataFrame(random.normal(size=(4000, 50)), columns=nodes.node).rename(str)
        ),
    }
    folder = reports.run(nodes, reports.with_evidence(edges), source="pickups", outlines=True, tables=tables)
    assert (folder / "report.html").stat().st_size < 1_500_000
    firm = (np.arange(len(edges)) % 3 != 2).sum()
    assert script_data(folder)["graph"]["edges"]["views"] == [100, firm, len(edges)]


def test_the_news_holds_only_what_is_new(reports, tickers):
    anomalies = reports.anomalies_of(
        ("T01", "level", "2024-03-01", None), ("T02", "links", "2024-06-01", None)
    )
    findings = [
        {"id": "gap-1", "message": "An old gap.", "accepted": True},
        {"id": "gap-2", "message": "An open gap.", "accepted": False},
        {"id": "gap-3", "message": "A new gap.", "accepted": False},
    ]
    news = reports.news_of(
        anomalies=["a1"],
        findings=["gap-3"],
        verdict={"before": "strong", "after": "none"},
        edges={"notable": True, "message": "T07 lost its edges."},
        ended=[
            {"id": "old", "node": "T09", "label": "Nine", "start": "2024-02-01T06:00:00", "end": "2024-03-01"}
        ],
    )
    folder = reports.run(
        *reports.planted(tickers), tables={"anomalies": anomalies}, findings=findings, news=news
    )
    assert section(folder, "news") == (
        "New since the last run Still open: 1 anomaly and 1 finding "
        "Verdict The verdict fell from strong evidence to no reliable evidence. Why "
        "Anomaly T02 has parted from its neighbours. Chart "
        "Finding A new gap. Details "
        "Edges T07 lost its edges. Details "
        "Over The anomaly of Nine lasted from 1 Feb 2024 06:00 to 1 Mar 2024."
    )
    assert section(folder, "findings").endswith(
        "An old gap. Accepted id gap-1 An open gap. Not accepted id gap-2 "
        "A new gap. New Not accepted id gap-3"
    )


@pytest.mark.parametrize(
    ("news", "text"),
    [
        ({"edges": {"notable": False, "message": "Noise."}}, "Nothing is new since the last run"),
        ({"previous": None}, None),
    ],
)
def test_a_quiet_run_raises_no_alarm(reports, tickers, news, text):
    assert section(reports.run(*reports.planted(tickers), news=reports.news_of(**news)), "news") == text


def test_no_anomaly_is_claimed_only_of_data_that_was_scanned(reports, tickers):
    graph, tables = reports.planted(tickers), {"anomalies": reports.anomalies_of()}
    assert "No stock was found to have parted" in section(reports.run(*graph, tables=tables), "anomalies")
    skipped = reports.run(*graph, tables=tables, scan={"skipped": "There are too few days."})
    assert section(skipped, "anomalies").endswith("Not scanned. There are too few days.")


@pytest.mark.parametrize(
    ("times", "start"),
    [
        (["8", "9", "11", "100"], "10"),
        (["2024-03-30", "2024-03-31", "2024-04-01", "2024-04-09"], "2024-03-31T12:00:00"),
        (
            [f"2024-10-27T02:{time}" for time in ("00+02:00", "30+02:00", "30+01:00", "45+01:00")],
            "2024-10-27T01:00Z",
        ),
    ],
)
def test_an_onset_between_two_points_is_placed_between_them(times, start):
    assert positions_among([start], times) == [1.5]


def test_days_that_the_graph_did_not_use_are_told_apart(reports, tickers):
    days = pd.date_range("2024-01-01", "2024-07-10")
    volume = pd.DataFrame({"date": days.date, "volume": 30.0})
    folder = reports.run(*reports.planted(tickers), tables={"volume": volume})
    assert "to 30 Jun 2024. The data runs from 1 Jan 2024 to 10 Jul 2024." in section(folder, "data")
    assert "uses no day after 30 Jun 2024" in (folder / "report.html").read_text(encoding="utf-8")
    assert [span["end"] - span["start"] for span in script_data(folder)["volume"]["unused"]] == [10]
    whole = reports.run(*reports.planted(tickers), tables={"volume": volume[:-10]})
    assert "The data runs" not in (whole / "report.html").read_text(encoding="utf-8")


def test_a_window_is_dated_by_the_days_that_its_graph_used(reports, tickers):
    used = [{"run": "0", "first": "2024-01-05", "last": "2024-03-20"}]
    findings = [{"id": "gap-1", "message": "A gap.", "accepted": True}]
    folder = reports.backfill([(*reports.planted(tickers), "strong")], windows=used, findings=findings)
    assert "A gap. Accepted id gap-1" in section(folder, "findings")
    assert "5 Jan 2024 to 20 Mar 2024 Strong" in section(folder, "windows")


@pytest.mark.parametrize(
    ("verdict", "q_value", "is_explained"),
    [("none", 0.05, True), ("none", 0.5, False), ("weak", 0.05, False)],
)
def test_firm_edges_beside_no_evidence_are_explained(reports, tickers, verdict, q_value, is_explained):
    nodes, edges = reports.planted(tickers)
    folder = reports.run(nodes, edges.assign(q_value=q_value), reliability={"verdict": verdict})
    assert ("noise alone" in (section(folder, "firm-by-chance") or "")) == is_explained


def test_a_new_source_is_described_in_its_own_words(reports, tickers):
    folder = reports.run(*reports.planted(tickers), source="signals")
    write_report(
        folder, wording=Wording(noun="hive", title="Which hives hum together", no_map="Try `--hives`.")
    )
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "<h1>Which hives hum together</h1>" in page
    assert "Try <code>--hives</code>." in page
    assert "10 hives" in section(folder, "communities")


def test_an_anomaly_and_its_neighbours_go_by_their_labels(reports):
    nodes, edges = reports.planted(["4", "7", "9"], groups=1)
    folder = reports.run(
        nodes.assign(label=["Docks", "Market", "Park"]),
        edges,
        tables={"anomalies": reports.anomalies_of(("4", "level", "310", None))},
        scan={"neighbours": {"4": ["9", "7"]}},
    )
    assert "Docks Anomaly in its level, since step 310" in section(folder, "anomalies")
    assert "Compared with Park Market" in section(folder, "anomalies")


def test_breaks_are_stated_for_plain_steps_too(reports, tickers):
    data = {"first": None, "last": None, "breaks": ["21", "42"]}
    assert "The data breaks at step 21, step 42" in section(
        reports.run(*reports.planted(tickers), data=data), "data"
    )
