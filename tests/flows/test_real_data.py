"""The main job on public data."""

import pytest

from graphtide import load_run
from tests.support import cli, run


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """The methods share a cache, so the files are read once."""
    return tmp_path_factory.mktemp("real")


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_uber_2014_and_top43_under_prefect(real_data, prefect_url, out, method):
    common, env = ("--method", method, "--resamples", 4), {"PREFECT_API_URL": prefect_url}
    cli("pickups", real_data / "pickups/uber-2014", "--out", out / "uber", *common, env=env)
    uber = load_run(out / "uber")
    assert sum(file["rows_read"] for file in uber.manifest["inputs"]) == 1_880_795
    assert len(uber.nodes) == 30
    assert uber.nodes.lat.between(40, 42).all()

    top43 = real_data / "prices/top43", "--start", "2012-05-18"
    cli("stocks", *top43, "--out", out / "firms", *common, env=env)
    firms = load_run(out / "firms")
    assert len(firms.nodes) == 43
    assert min(len(firms.edges), len(uber.edges)) > 0


def test_the_2015_sample_runs_and_says_that_it_is_thin(real_data, tmp_path):
    sample = real_data / "pickups/uber-raw-data-janjune-15_sample.csv.gz"
    result = run("pickups", sample, tmp_path, pickups={"zone_file": str(real_data / "zones/taxi_zones.zip")})
    (record,) = result.manifest["inputs"]
    assert record["rows_read"] == 100_000
    assert 44 in record["dropped"].values()
    assert result.manifest["reliability"]["verdict"] != "strong"
