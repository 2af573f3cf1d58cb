"""Findings from end to end: the manifest, the gate, lost nodes and backfills."""

import gzip
import itertools
import shutil
import tomllib
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from benchmarks.damage import SOURCES, Delivery, check, monthly, simulate, write
from benchmarks.findings import assemble
from graphtide import GateError, load_run
from graphtide.flows.backfill import run_backfill
from graphtide.flows.config.presets import PRESETS
from graphtide.flows.config.settings import RunConfig
from graphtide.flows.config.template import render
from graphtide.flows.runtime.progress import Progress
from graphtide.flows.runtime.runner import Runner
from graphtide.flows.studies.simulate.stocks import simulate_stocks
from graphtide.tasks.common.schemas import WINDOW_VALUES
from graphtide.tasks.common.settings import Period
from graphtide.tasks.sources.pickups.window import window
from graphtide.tasks.sources.window_settings import WindowSettings
from tests.support import run

COMPLETE = {"require_complete": True}


def deliver(folder, files):
    for name, rows in files.items():
        write("pickups", folder / name, rows)
    return folder


@pytest.fixture
def files():
    return monthly(simulate("pickups", seed=0, months=4, nodes=6))


def test_a_step_fails_the_gate_until_it_is_accepted_and_then_joins_no_zones(files, tmp_path):
    april = files["2021-04.csv"]
    folder = deliver(tmp_path / "in", files | {"2021-04.csv": april.assign(pickups=april.pickups // 3)})
    with pytest.raises(GateError, match=r'(?s)2021-04\.csv.*\naccept = \["step-2021-04-01"\]') as failure:
        run("pickups", folder, tmp_path / "out", gates=COMPLETE | {"accept_until": "2021-03-31"})
    assert not (tmp_path / "out" / "latest.json").exists()

    result = run("pickups", folder, tmp_path / "out", gates=COMPLETE | {"accept": ["step-2021-04-01"]})
    (finding,) = result.manifest["findings"]
    assert (failure.value.findings[0]["id"], finding["accepted"]) == (finding["id"], True)
    assert finding["message"] in result.manifest["warnings"]
    assert len(result.table("volume")) == 120
    assert result.manifest["data"]["last"] == "2021-04-30"
    april = run("pickups", folder, tmp_path / "april", start="2021-04-01")
    both, alone = (one.table("windows").set_index(["sample", "node"]).sort_index() for one in (result, april))
    assert both.loc["2021-04-01":, "output"].tolist() == pytest.approx(alone["output"].tolist())


def test_a_lost_ticker_fails_the_gate_once_and_one_not_asked_for_does_not(tmp_path):
    paths = simulate_stocks(tmp_path / "in", months=6, nodes=6).paths
    folder, out = tmp_path / "in", tmp_path / "out"
    assert run("stocks", folder, out, gates=COMPLETE).manifest["findings"] == []
    paths[0].unlink()
    with pytest.raises(
        GateError, match=f"(?s)lacks 1 node of run .*: {paths[0].stem}.*--accept lost-2015-06-30"
    ):
        run("stocks", folder, out, gates=COMPLETE)
    (finding,) = run("stocks", folder, out, gates=COMPLETE | {"accept_until": "2015-06-30"}).manifest[
        "findings"
    ]
    assert (finding["kind"], finding["nodes"]) == ("nodes_lost", [paths[0].stem])
    assert finding["files"][0].endswith(paths[0].name)
    assert run("stocks", folder, out, gates=COMPLETE).manifest["findings"] == []
    fewer = {"tickers": [path.stem for path in paths[2:]]}
    assert run("stocks", folder, out, gates=COMPLETE, stocks=fewer).manifest["findings"] == []


def test_a_backfill_skips_the_windows_with_findings_and_lists_them(files, tmp_path):
    march = files["2021-03.csv"]
    folder = deliver(tmp_path / "in", files | {"2021-03.csv": march[march.time.dt.day != 20]})
    config = RunConfig(
        source="pickups",
        paths=str(folder),
        out=str(tmp_path / "out"),
        resamples=0,
        gates=COMPLETE,
        backfill={"window_days": 60, "step_days": 60},
    )
    outcome = run_backfill(config, Runner(config.execution, Progress()))
    assert [finding["start"] for finding in outcome.findings] == ["2021-03-20"]
    (window,) = (tmp_path / "out").glob("backfills/2*/runs/*")
    assert (window.name, load_run(window).manifest["findings"]) == ("2021-01-01_2021-03-01", [])


@pytest.mark.parametrize("preset", PRESETS)
def test_init_turns_the_gate_on(preset):
    assert tomllib.loads(render(PRESETS[preset]))["gates"]["require_complete"] is True


def test_a_cut_uber_file_is_refused_and_its_repair_is_published(real_data, tmp_path):
    folder = shutil.copytree(
        real_data / "pickups" / "uber-2014", tmp_path / "in", copy_function=shutil.copyfile
    )
    june = folder / "uber-raw-data-jun14.csv.gz"
    whole = june.read_bytes()
    with gzip.open(june) as lines:
        cut = b"".join(itertools.islice(lines, 199_700))
    june.write_bytes(gzip.compress(cut, 1))
    broken = run("pickups", folder, tmp_path / "out").manifest
    # The file is in order of bases, so it holds two of them until the 20th, and then one.
    assert [finding["id"] for finding in broken["findings"]] == ["step-2014-06-01", "step-2014-06-21"]
    assert all(finding["files"][0].endswith(june.name) for finding in broken["findings"])

    june.write_bytes(whole)
    gates = COMPLETE | {"max_dropped": 0.001}
    assert run("pickups", folder, tmp_path / "out", gates=gates).manifest["findings"] == []


@pytest.mark.parametrize(
    ("source", "path", "start"),
    [
        ("pickups", "pickups/yellow-2019-h1-hourly.parquet", None),
        ("pickups", "pickups/yellow-2019-h2-hourly.parquet", None),
        ("stocks", "prices/top43", date(2012, 5, 18)),
    ],
)
def test_real_holidays_storms_and_closures_are_no_findings(real_data, source, path, start):
    assert check(source, assemble(source, real_data / path, Period(start=start))).record.findings == []


def unrelated(source, nodes=6):
    """Four months at nodes that share nothing."""
    rng, times = np.random.default_rng(0), pd.date_range("2021-01-01", "2021-04-30 18:00", freq="6h")
    times = times.normalize().unique() if source in ("stocks", "signals") else times
    table = pd.DataFrame(
        {"time": times.repeat(nodes), "node": [f"N{node}" for node in range(nodes)] * len(times)}
    )
    noise = rng.normal(size=(2, len(table)))
    columns = {
        "pickups": {"pickups": rng.poisson(200, len(table))},
        "series": {"value": 20 + noise[0]},
        "signals": {"input": noise[0], "output": 20 + noise[0] + noise[1] / 2},
        "stocks": {"close": np.exp(noise[0].reshape(-1, nodes).cumsum(axis=0) / 100).ravel()},
    }
    return table.assign(**columns[source])


@pytest.mark.parametrize(
    ("source", "column"), [("pickups", "pickups"), ("series", "value"), ("signals", "output")]
)
def test_a_lasting_drop_joins_no_nodes_and_loses_no_day(tmp_path, source, column):
    table = unrelated(source)
    table[column] = table[column].where(table.time < "2021-03-11", 0.45 * table[column])
    table = table.round({"pickups": 0})
    result = run(source, write(source, tmp_path / "in.csv", table), tmp_path / "out")
    assert [finding["id"] for finding in result.manifest["findings"]] == ["step-2021-03-11"]
    assert (result.manifest["data"]["first"], result.manifest["data"]["last"]) == ("2021-01-01", "2021-04-30")
    outputs = result.table("windows").pivot(index="sample", columns="node", values="output")
    assert abs(outputs.corr().to_numpy()[np.triu_indices(6, 1)].mean()) < 0.1


def test_the_papers_windows_are_levelled_across_a_step():
    table = unrelated("pickups")
    table["pickups"] //= np.where(table.time < "2021-03-11", 1, 3)
    assembled = Delivery("pickups", {"all.csv": table}).assemble({})
    stepped = replace(
        assembled, record=replace(assembled.record, breaks=check("pickups", assembled).record.breaks)
    )
    values = (
        window(stepped, WindowSettings(), "paper").frame(WINDOW_VALUES)["value"].to_numpy().reshape(-1, 6)
    )
    assert abs(np.corrcoef(values.T)[np.triu_indices(6, 1)].mean()) < 0.1


@pytest.mark.parametrize("source", SOURCES)
def test_a_dead_node_is_left_out_or_excluded_or_only_reported(tmp_path, source):
    table = unrelated(source)
    file = write(source, tmp_path / "in.csv", table[(table.node != "N1") | (table.time < "2021-04-15")])
    reported = run(source, file, tmp_path / "out", on_findings="report")
    assert "N1" in set(reported.nodes.node)
    assert [finding["action"] for finding in reported.manifest["findings"]] == ["none"]

    excluded = run(source, file, tmp_path / "out", exclude_nodes="n1,N2,N9", gates=COMPLETE)
    assert sorted(excluded.nodes.node) == ["N0", "N3", "N4", "N5"]
    assert excluded.manifest["data"]["last"] == "2021-04-30"
    assert any("exclude_nodes names N9" in warning for warning in excluded.manifest["warnings"])


def test_the_age_gate_counts_from_the_last_day_that_the_graph_uses(tmp_path):
    table = unrelated("series", nodes=2)
    table["time"] += pd.Timestamp.today().normalize() - pd.Timestamp("2021-04-30")
    is_dead = (table.node == "N1") & (table.time > table.time.max() - pd.Timedelta(days=20))
    file = write("series", tmp_path / "in.csv", table[~is_dead])
    with pytest.raises(GateError, match=r"stale.*20 days ago.*N1 stops"):
        run("series", file, tmp_path / "out", gates={"max_age_days": 7})


def test_an_excluded_zone_joins_no_group(tmp_path):
    file = write("pickups", tmp_path / "in.csv", unrelated("pickups"))
    zones = pd.DataFrame(
        {"zone": [f"N{node}" for node in range(6)], "lat": 40 + np.arange(6) / 100, "lon": -74.0}
    )
    zones.to_csv(tmp_path / "zones.csv", index=False)
    options = {"zones": 3, "zone_file": str(tmp_path / "zones.csv")}
    manifest = run("pickups", file, tmp_path / "out", pickups=options, exclude_nodes="N3").manifest
    assert manifest["inputs"][0]["dropped"] == {"named in exclude_nodes": 480}
    assert not any("spelling" in warning for warning in manifest["warnings"])
