"""A new source needs one package and one line: `fixtures/toy_source` is added to a copy of the code."""

import json
import shutil
import sys

import numpy as np
import pandas as pd
import pytest

import graphtide
from tests.support import ROOT, cli

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def command(tmp_path_factory):
    code = tmp_path_factory.mktemp("code")
    shutil.copytree(ROOT / "graphtide", code / "graphtide")
    sources = code / "graphtide/tasks/sources"
    shutil.copytree(ROOT / "tests/fixtures/toy_source", sources / "hives")
    listing = sources / "__init__.py"
    listing.write_text(listing.read_text().replace("Source = Literal[", 'Source = Literal["hives", '))
    return lambda *arguments: cli(*arguments, program=(sys.executable, "-m", "graphtide"), cwd=code)


@pytest.fixture
def weights(tmp_path):
    """Three pairs of simulated hives in the north, of which n5 stops reporting, and one hive in the south."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(400, 4)).repeat(2, axis=1)[:, :7] + 0.7 * rng.normal(size=(400, 7))
    table = pd.DataFrame(
        30_000 + 100 * values, pd.date_range("2023-01-01", periods=400), [*(f"n{n}" for n in range(6)), "s0"]
    )
    table.iloc[-60:, 5] = np.nan
    table.stack().dropna().to_csv(tmp_path / "hives.txt", sep=" ", header=False)
    return tmp_path / "hives.txt"


def test_it_gets_a_command_with_its_flags_findings_and_a_report_in_its_words(command, weights, tmp_path):
    command("hives", weights, "--apiary", "n", "--direct", "--resamples", 4, "--out", tmp_path / "out")
    run = graphtide.load_run(str(tmp_path / "out"))
    heaviest = run.edges.nlargest(2, "weight")
    assert sorted(heaviest["source"] + heaviest["target"]) == ["n0n1", "n2n3"]
    assert run.manifest["inputs"][0]["dropped"] == {"another apiary": 400}
    assert [(one["kind"], one["nodes"]) for one in run.manifest["findings"]] == [("node_stops", ["n5"])]
    assert "Which hives share their forage" in run.report()


def test_it_gets_a_section_of_the_configuration_and_a_backfill_with_its_defaults(command, weights, tmp_path):
    config = tmp_path / "hives.toml"
    config.write_text('source = "hives"\npaths = "hives.txt"\nresamples = 0\n[hives]\napiary = "n"\n')
    command("backfill", config, "--direct", "--out", tmp_path / "out")
    manifest = json.loads((tmp_path / "out/backfills/latest/manifest.json").read_text())
    assert [window["start"] for window in manifest["windows"]] == ["2023-01-01", "2023-04-11", "2023-07-20"]


def test_its_files_can_be_inspected(command, weights):
    found = json.loads(command("inspect", weights, "--kind", "hives", "--json").stdout)
    assert (found["rows"], len(found["nodes"]), found["last"]) == (2_740, 7, "2024-02-04")
