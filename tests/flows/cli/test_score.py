import json

import pandas as pd
import pytest

from graphtide.flows.cli.score import score
from graphtide.flows.studies.simulate.stocks import simulate_stocks
from graphtide.tasks.common.errors import InputError
from tests.support import run


@pytest.fixture(scope="module")
def scored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("score")
    planted = simulate_stocks(folder / "in", months=24, nodes=20)
    run("stocks", planted.paths, folder / "out", resamples=0)
    pd.Series(planted.communities, name="label").rename_axis("node").to_csv(folder / "labels.csv")
    pd.DataFrame(sorted(planted.edges), columns=["source", "target"]).assign(flow=1).to_csv(
        folder / "flows.csv"
    )
    return folder


def test_a_run_is_scored_beside_the_baselines(scored, capsys):
    score(str(scored / "out"), labels=scored / "labels.csv", as_json=True)
    result = json.loads(capsys.readouterr().out)
    assert result["chance"] == pytest.approx(4 / 19)
    assert list(result["scores"]) == ["graphtide", "correlation", "graphical lasso"]
    assert all(one["precision"] > 0.6 and one["ari"] > 0.6 for one in result["scores"].values())


def test_flows_give_a_precision_alone(scored, capsys):
    score(str(scored / "out"), flows=scored / "flows.csv")
    output = capsys.readouterr().out
    assert output.count("precision 0.") == 4
    assert "Rand" not in output


@pytest.mark.parametrize(
    ("given", "message"), [((), "one of"), (("labels", "flows"), "one of"), (("labels",), "No such")]
)
def test_the_truth_is_one_file_that_exists(scored, given, message):
    with pytest.raises(InputError, match=message):
        score(str(scored / "out"), **dict.fromkeys(given, scored / "absent.csv"))
