from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from graphtide.flows.studies.scoring.baselines import lasso_graph
from graphtide.flows.studies.scoring.truth import Labels, precision, read_flows, read_labels
from graphtide.tasks.common.errors import InputError

NODES = {"NA", "007", "b", "c"}


def written(tmp_path, text):
    (tmp_path / "truth.csv").write_text(text)
    return tmp_path / "truth.csv"


def test_missing_edges_count_as_wrong():
    truth = Labels(dict(zip("abcdef", "xxxyyy", strict=True)))
    edges = pd.DataFrame({"source": list("aabcf"), "target": list("bccdz"), "weight": 1.0})
    assert precision(edges, truth) == 3 / 12
    assert truth.chance == 6 / 15


@pytest.mark.parametrize(
    "text",
    [
        "name,Sector,Ticker\n-,x,NA\n-,y,007\n-,y,b\n-,,c\n-,z,other\n",
        "\ufefffirm;industry\nNA;x\n007;y\nb;y\nb;y\n",
    ],
)
def test_labels_are_text_found_by_name_or_by_place(tmp_path, text):
    assert read_labels(written(tmp_path, text), NODES).labels == {"NA": "x", "007": "y", "b": "y"}


def test_flows_are_judged_against_the_size_of_their_nodes(tmp_path):
    zones = range(10, 22)
    rows = [(b, a, 11 if b == 11 else 10 if a < 12 else 1) for a, b in combinations(zones, 2)]
    pd.DataFrame(rows, columns=["from", "to", "trips"]).astype(float).to_parquet(tmp_path / "flows.parquet")
    flows = read_flows(tmp_path / "flows.parquet", {str(node) for node in zones})
    assert len(flows.tied) == 48
    assert flows.holds(("10", "12"))
    assert not flows.holds(("10", "11"))


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_labels, "", "cannot be read"),
        (read_labels, "p,q,r\n1,2,3\n", "Name them node, label"),
        (read_labels, "node,label\nb,x\nb,y\n", "'b' has two labels"),
        (read_labels, "node,label\n", "covers 0"),
        (read_flows, "source,target,flow\nb,c,many\n", "'many' is not a number"),
        (read_flows, "source,target,flow\n", "covers 0"),
        (read_flows, "source,target,flow\nx,y,1\n", "nodes such as x"),
    ],
)
def test_bad_files_are_named(tmp_path, read, text, message):
    with pytest.raises(InputError, match=rf"truth\.csv.*{message}"):
        read(written(tmp_path, text), NODES)


def test_graphical_lasso_drops_the_indirect_pair_of_a_chain():
    chain = 0.6 ** np.abs(np.subtract.outer(range(3), range(3)))
    assert (lasso_graph(chain, 0.01) > 0.1).tolist() == [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
