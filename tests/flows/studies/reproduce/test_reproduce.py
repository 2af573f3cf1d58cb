import zipfile
from itertools import islice

import numpy as np
import pandas as pd
import pytest

from graphtide.flows.cli.reproduce import reproduce
from graphtide.flows.studies.reproduce import graphs, run
from graphtide.flows.studies.reproduce.experiment import Setup
from graphtide.tasks.common.errors import InputError
from gsp_core import synthetic


@pytest.fixture
def folder(tmp_path):
    """Small simulated graphs in the three files' formats."""
    graph = synthetic.erdos_renyi(10, 0.35, seed=2)
    pairs = np.argwhere(np.triu(graph))
    (tmp_path / "contiguous-usa.dat").write_text("".join(f"S{i} S{j}\n" for i, j in pairs))
    nodes = "".join(f"node [ id {node} ]\n" for node in range(12))
    edges = "".join(f"edge [ source {i} target {j} ]\n" for i, j in [*pairs, (10, 11)])
    (tmp_path / "netscience.gml").write_text(f"graph [\n{nodes}{edges}]\n")
    with zipfile.ZipFile(tmp_path / "connectivity_66.zip", "w") as archive:
        archive.writestr(
            "weights.txt", "\n".join(" ".join(map(str, row)) for row in 0.1 * graph + np.eye(10))
        )
    return tmp_path


def test_the_command_writes_a_table_and_a_plot_each(folder, capsys):
    reproduce(["us-states", "brain"], graphs=folder, out=folder)
    assert "PARAFAC SEM" in capsys.readouterr().out
    states, brain = (pd.read_csv(folder / "reproduce" / f"{name}.csv") for name in ("us-states", "brain"))
    noiseless = states[states["series"] == "H1, noiseless"].set_index("x")["error"]
    assert noiseless[10] < 1e-5 < 0.05 < noiseless[9]
    worst, best = brain.groupby("series")["error"].max(), brain.groupby("series")["error"].min()
    assert worst[["SDR", "auto", "PARAFAC SEM"]].max() < 1e-5 < 0.05 < best["stationary"]
    assert (folder / "reproduce" / "brain.png").read_bytes().startswith(b"\x89PNG")


def test_a_larger_budget_helps_rich_inputs(folder):
    ((experiment, graph),) = run.plan(["budget"], folder).ready
    assert len(graph) == 10
    trials = islice(experiment.trials(Setup(False, np.random.default_rng(0), graph)), 60)
    errors = pd.DataFrame(trials).groupby(["series", "x"])["error"].mean()
    assert errors["M = 2", 10**7] < errors["M = 2", 10**3] / 3
    assert errors["M = 2", 10**7] < errors["M = 2, similar inputs", 10**7]


@pytest.mark.parametrize(
    ("name", "series", "x"),
    [("karate", "M = 1", 10**6), ("random-graphs", "ER, auto", 20), ("statistical", "H1, auto", 100)],
)
def test_the_experiments_without_files_find_their_graphs(name, series, x):
    trials = run.EXPERIMENTS[name].trials(Setup(False, np.random.default_rng(0), np.empty((0, 0))))
    assert next(trial for trial in trials if (trial.series, trial.x) == (series, x)).f_measure > 0.7


def test_without_a_folder_three_are_skipped_unless_asked_for():
    assert [experiment.name for experiment in run.plan([], None).skipped] == ["us-states", "budget", "brain"]
    with pytest.raises(InputError, match="--graphs"):
        run.plan(["brain"], None)


@pytest.mark.parametrize("name", ["contiguous-usa.dat", "netscience.gml", "connectivity_66.zip"])
@pytest.mark.parametrize("content", [None, b"", b"<html> not found </html>", b"\xff\xfe\x00"])
def test_a_bad_file_is_named_before_anything_runs(folder, name, content):
    (folder / name).unlink()
    if content is not None:
        (folder / name).write_bytes(content)
    with pytest.raises(InputError, match=name):
        reproduce(graphs=folder, out=folder)
    assert not (folder / "reproduce").exists()


def test_bad_names_and_folders_are_refused(folder):
    with pytest.raises(InputError, match="Choose from us-states"):
        reproduce(["uber"])
    with pytest.raises(InputError, match="no such folder"):
        reproduce(graphs=folder / "missing")
    with pytest.raises(InputError, match="--out"):
        reproduce(out=folder / "netscience.gml")


def test_the_public_files_have_the_papers_sizes(real_data):
    found = [file.read(real_data / "graphs") for file in (graphs.US_STATES, graphs.COAUTHORS, graphs.BRAIN)]
    assert [(len(graph), np.count_nonzero(graph) // 2) for graph in found] == [(49, 107), (31, 97), (66, 658)]
