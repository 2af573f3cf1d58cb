from itertools import combinations

import pandas as pd
import pytest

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


def test_tickers_that_read_like_column_names_are_data(tmp_path):
    labels = {"DATE": "x", "LOW": "y", "OPEN": "Close"}
    text = "firm,industry\n" + "".join(f"{node},{label}\n" for node, label in labels.items())
    assert read_labels(written(tmp_path, text), labels).labels == labels


@pytest.mark.parametrize("name", ["labels.xlsx", "labels.csv.gz", "labels.parquet"])
def test_labels_come_in_any_format_that_inputs_do(tmp_path, name):
    table = pd.DataFrame({"firm": ["007", "b", "c"], "industry": ["é", "é", "y"]}, index=[5, 2, 9])
    if name.endswith(".parquet"):
        table.to_parquet(tmp_path / name)
    else:
        (table.to_excel if name.endswith(".xlsx") else table.to_csv)(tmp_path / name, index=False)
    assert read_labels(tmp_path / name, NODES).labels == {"007": "é", "b": "é", "c": "y"}


def test_flows_are_judged_against_the_size_of_their_nodes(tmp_path):
    zones = range(10, 22)
    rows = [(b, a, 11 if b == 11 else 10 if a < 12 else 1) for a, b in combinations(zones, 2)]
    pd.DataFrame(rows, columns=["from", "to", "trips"]).astype(float).to_parquet(tmp_path / "flows.parquet")
    flows = read_flows(tmp_path / "flows.parquet", {str(node) for node in zones})
    assert len(flows.pairs) == 48
    assert flows.holds(("10", "12"))
    assert not flows.holds(("10", "11"))


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_labels, "", "it is empty"),
        (read_labels, "node,label\nb,x\nc,Food, drink\n", "line 3.*Put quotes"),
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
