"""`--skip-unchanged` publishes exactly when something is new."""

import json
import sys
from pathlib import Path

import pandas as pd
import pytest

import graphtide
from graphtide.flows import launch
from graphtide.flows.config.file import load_config
from graphtide.flows.refresh import unchanged
from graphtide.tasks.findings.finding import Finding
from tests.support import cli

SKIP = "--skip-unchanged", "--json"


def is_unchanged(**flags):
    config = load_config("job.toml", {"skip_unchanged": True} | flags)
    return unchanged.unchanged_on_disk(config, "run", print) is not None


def test_nothing_new_is_decided_without_a_server_or_a_heavy_library(site):
    latest = graphtide.load_run("out").location
    done = cli("-X", "importtime", "-m", "graphtide", "run", "job.toml", *SKIP, program=[sys.executable])
    printed = json.loads(done.stdout)
    assert (printed["status"], printed["run"]) == ("unchanged", latest)
    assert [str(folder) for folder in site.glob("out/runs/*")] == [latest]
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"pandas", "scipy", "numpy", "pyarrow", "duckdb", "prefect", "apprise"}


def test_what_cannot_change_the_result_is_not_new(site):
    (site / "prices/BANK1.csv").touch()
    assert is_unchanged(execution={"workers": 3}, gates={"max_dropped": 0.5}, retention={"keep": 3})
    assert is_unchanged(paths=[str(file) for file in site.glob("prices/*")])


@pytest.mark.parametrize("flags", [{"seed": 1}, {"resamples": 2}, {"read": {"decimal": "comma"}}])
def test_another_setting_is_new(site, flags):
    assert not is_unchanged(**flags)


@pytest.mark.parametrize(
    "change",
    [
        lambda file: file.write_bytes(file.read_bytes().replace(b"7", b"8", 1)),
        lambda file: file.rename(file.with_stem("OTHER")),
        lambda file: file.with_stem("MORE").write_bytes(file.read_bytes()),
        lambda file: file.unlink(),
        lambda file: Path("out/latest/edges.parquet").write_text("damaged"),
        lambda file: Path("out/latest/manifest.json").write_text("[]"),
    ],
    ids=["edited", "renamed", "added", "removed", "damaged table", "damaged manifest"],
)
def test_other_files_are_new(site, change):
    change(site / "prices/BANK1.csv")
    assert not is_unchanged()


def test_other_code_is_new(site, monkeypatch):
    monkeypatch.setattr(unchanged, "code_version", lambda: "another")
    assert not is_unchanged()


def test_an_edited_label_file_is_new(site, command):
    (site / "labels.csv").write_text("node,name\nBANK1,First\nBANK2,Second\nBANK3,Third\n")
    assert command("run", "job.toml", "--direct", "--labels", "labels.csv").code == 0
    assert is_unchanged(labels="labels.csv")
    (site / "labels.csv").write_text("node,name\nBANK1,Best\nBANK2,Second\nBANK3,Third\n")
    assert not is_unchanged(labels="labels.csv")


@pytest.mark.parametrize(
    ("gates", "message"),
    [
        ({"max_age_days": 30}, "stale"),
        ({"max_dropped": 0}, "Too many rows"),
        ({"min_verdict": "strong"}, "The verdict is weak"),
        ({"require_complete": True}, "March is missing"),
    ],
)
def test_every_gate_applies_to_the_run_that_stands(site, gates, message):
    file = site / "out/latest/manifest.json"
    manifest = json.loads(file.read_text())
    manifest["reliability"]["verdict"] = "weak"
    manifest["inputs"][0]["dropped"] = {"unreadable": 1}
    manifest["findings"] = [Finding("missing_days", "March is missing.", "2015-03-01", "2015-03-31").record()]
    file.write_text(json.dumps(manifest))
    assert is_unchanged()
    with pytest.raises(graphtide.GateError, match=message) as raised:
        is_unchanged(gates=gates)
    assert (raised.value.verdict, raised.value.gate) == ("weak", next(iter(gates)))
    assert [finding["id"] for finding in raised.value.findings] == ["missing-2015-03-01"]


def test_the_pipeline_decides_for_input_that_is_not_on_disk(site):
    quotes = pd.concat(pd.read_csv(file).assign(Ticker=file.stem) for file in sorted(site.glob("prices/*")))
    config = {"source": "stocks", "resamples": 0, "skip_unchanged": True, "execution": {"direct": True}}
    first = graphtide.run(config, data=quotes)
    assert graphtide.run(config, data=quotes).location == first.location
    assert graphtide.run(config, data=quotes[1:]).location != first.location


def test_a_flag_forces_a_run_that_the_file_would_skip(site, command):
    with (site / "job.toml").open("a") as file:
        file.write("skip_unchanged = true\njson = true\n[execution]\ndirect = true")
    assert json.loads(command("run", "job.toml").stdout)["status"] == "unchanged"
    assert json.loads(command("run", "job.toml", "--no-skip-unchanged").stdout)["status"] == "published"


def test_a_backfill_is_compared_with_the_latest_backfill(site, command, monkeypatch):
    arguments = "backfill", "job.toml", "--direct", "--last-days", 360, *SKIP
    first = json.loads(command(*arguments).stdout)
    assert (first["status"], first["run"]) == ("published", str((site / "out/backfills/latest").resolve()))
    with monkeypatch.context() as patch:
        patch.delattr(launch, "_with_pipeline")
        assert json.loads(command(*arguments).stdout) == first | {"status": "unchanged"}
    assert json.loads(command(*arguments, "--step-days", 99, "--no-latest").stdout)["status"] == "published"
    assert str((site / "out/backfills/latest").resolve()) == first["run"]
