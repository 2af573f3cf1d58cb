"""What the pages say, read without a browser."""

import html
import re

import numpy as np


def section(folder, name):
    page = (folder / "report.html").read_text(encoding="utf-8")
    markup = re.search(f'<section id="{name}">(.*?)</section>', page, re.DOTALL)[1]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())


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
