"""What a run publishes about its links: their kind, their signs and their lags."""

import numpy as np
import pandas as pd
import pytest

from tests.support import run


@pytest.fixture
def analyse(tmp_path):
    def analyse(values, **settings):
        names = [f"n{node:02}" for node in range(values.shape[1])]
        pd.DataFrame(values, columns=names).rename_axis("step").to_csv(tmp_path / "readings.csv")
        return run("series", [tmp_path / "readings.csv"], tmp_path / "out", **settings)

    return analyse


def chains(count, length, steps):
    values = np.random.default_rng(0).normal(size=(steps, count, length))
    for node in range(1, length):
        values[..., node] = 0.7 * values[..., node - 1] + 0.71 * values[..., node]
    return values.reshape(steps, -1)


def test_a_clean_chain_is_published_whole_and_firm_with_its_signs(analyse):
    result = analyse(chains(1, 6, 480) * [1, 1, -1, -1, -1, 1])
    edges = result.edges.sort_values("source")
    assert edges["target"].tolist() == ["n01", "n02", "n03", "n04", "n05"]
    assert edges["sign"].tolist() == [1, -1, 1, 1, -1]
    assert (edges["weight"] > 0).all()
    assert (edges["q_value"] <= 0.1).all()
    assert result.manifest["reliability"]["verdict"] == "strong"
    assert result.manifest["solver"]["recover"]["links"] == "direct"


def test_similar_links_are_not_called_direct_whatever_their_route(analyse):
    recover = analyse(chains(5, 4, 1000), links="similar").manifest["solver"]["recover"]
    assert (recover["route"], recover["links"]) == ("direct", "similar")


def test_the_effective_samples_do_not_exceed_the_steps(analyse):
    assert 50 < analyse(chains(1, 4, 100)).manifest["solver"]["identify"]["effective_samples"] < 100
