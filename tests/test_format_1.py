"""A simulated run as format version 1 stored it, less its report and picture. Never regenerate it."""

import shutil

import networkx as nx
import pytest

from graphtide import InputError, load_run
from graphtide.flows.config.file import load_config
from graphtide.flows.studies.simulate.stocks import simulate_stocks
from tests.support import ROOT, cli, run

STORED = ROOT / "tests/fixtures/format-1"
RUN_ID = "20261220-034146-245955"


def test_the_run_opens_whole():
    stored = load_run(STORED)
    assert (stored.manifest["format_version"], stored.manifest["run_id"]) == (1, RUN_ID)
    assert stored.manifest["reliability"]["verdict"] == "none"
    assert stored.edges.iloc[0].tolist() == ["BANK1", "BANK2", pytest.approx(0.215383, abs=1e-6), 1.0]
    assert stored.nodes.community.tolist() == [0, 3, 4, 2, 2, 1]
    assert stored.changes.change.tolist() == ["lost", "lost", "moved", "moved", "moved"]
    rows = {name: len(stored.table(name)) for name in ("windows", "filter", "membership")}
    assert rows == {"windows": 636, "filter": 36, "membership": 6}
    assert nx.utils.edges_equal(
        stored.graph().edges, nx.read_graphml(f"{stored.location}/graph.graphml").edges
    )


def test_its_configuration_opens():
    config = load_config(STORED / "runs" / RUN_ID / "config.toml")
    assert (config.source, str(config.start), config.resamples, config.seed) == ("stocks", "2015-04-01", 8, 1)
    assert config.windows.processes["early"].days == ("mon", "tue")


def test_a_new_run_carries_on_from_it(tmp_path):
    out = shutil.copytree(STORED, tmp_path / "out")
    result = run("stocks", simulate_stocks(tmp_path / "prices", months=8, nodes=6).paths, out)
    assert result.manifest["changes"]["previous"] == RUN_ID
    assert result.manifest["changes"]["noise_known"]
    assert "Removed 1 run" in cli("prune", "--out", out, "--keep", 1).stdout


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    folder = shutil.copytree(STORED / "runs" / RUN_ID, tmp_path / "run")
    manifest = folder / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"format_version": 1', '"format_version": 99'))
    with pytest.raises(InputError, match="Upgrade graphtide"):
        load_run(folder)
