"""Findings from end to end: the manifest, the gate, lost nodes and backfills."""

import gzip
import itertools
import shutil
import tomllib
from datetime import date

import pytest

from benchmarks.damage import check, monthly, simulate, write
from benchmarks.findings import assemble
from graphtide import GateError, load_run
from graphtide.flows.backfill import run_backfill
from graphtide.flows.config.presets import PRESETS
from graphtide.flows.config.settings import RunConfig
from graphtide.flows.config.template import render
from graphtide.flows.runtime.progress import Progress
from graphtide.flows.runtime.runner import Runner
from graphtide.flows.studies.simulate.stocks import simulate_stocks
from graphtide.tasks.common.settings import Period
from tests.support import assert_same_graph, run

COMPLETE = {"require_complete": True}


def deliver(folder, files):
    for name, rows in files.items():
        write("pickups", folder / name, rows)
    return folder


@pytest.fixture
def files():
    return monthly(simulate("pickups", seed=0, months=4, nodes=6))


def test_a_step_fails_the_gate_until_it_is_accepted_and_never_reaches_the_graph(files, tmp_path):
    april = files["2021-04.csv"]
    folder = deliver(tmp_path / "in", files | {"2021-04.csv": april.assign(pickups=april.pickups // 3)})
    with pytest.raises(GateError, match=r"2021-04\.csv.*set accept_until to 2021-04-30") as failure:
        run("pickups", folder, tmp_path / "out", gates=COMPLETE | {"accept_until": "2021-03-31"})
    assert not (tmp_path / "out" / "latest.json").exists()

    result = run("pickups", folder, tmp_path / "out", gates=COMPLETE | {"accept_until": "2021-04-01"})
    (finding,) = result.manifest["findings"]
    assert failure.value.findings == [finding]
    assert finding["message"] in result.manifest["warnings"]
    assert len(result.table("volume")) == 120
    assert_same_graph(result, run("pickups", folder, tmp_path / "before", end="2021-03-31"))


def test_a_lost_ticker_fails_the_gate_once_and_one_not_asked_for_does_not(tmp_path):
    paths = simulate_stocks(tmp_path / "in", months=6, nodes=6).paths
    folder, out = tmp_path / "in", tmp_path / "out"
    assert run("stocks", folder, out, gates=COMPLETE).manifest["findings"] == []
    paths[0].unlink()
    with pytest.raises(
        GateError, match=f"lacks 1 node of run .*: {paths[0].stem}.*accept_until to 2015-06-30"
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
    (finding,) = broken["findings"]
    assert (finding["start"], finding["end"]) == ("2014-06-01", "2014-06-30")
    assert finding["files"][0].endswith(june.name)
    assert broken["reliability"]["verdict"] != "strong"

    june.write_bytes(whole)
    gates = COMPLETE | {"min_verdict": broken["reliability"]["verdict"], "max_dropped": 0.001}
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
    assert check(source, assemble(source, real_data / path, Period(start=start))).facts["findings"] == []
