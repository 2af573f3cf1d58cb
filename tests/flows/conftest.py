import sys

import httpx
import pytest

from graphtide.flows.studies.simulate.pickups import simulate_pickups
from graphtide.flows.studies.simulate.stocks import simulate_stocks
from tests.support import background, free_port, listens, run, wait_for


@pytest.fixture(scope="session")
def prices(tmp_path_factory):
    """A folder of simulated Yahoo files: 8 tickers over 2015 and 2016. Tests must not change it."""
    folder = tmp_path_factory.mktemp("prices")
    return simulate_stocks(folder, months=24, nodes=8).paths[0].parent


@pytest.fixture(scope="session")
def reference(prices, tmp_path_factory):
    """A direct run on `prices`, from scratch."""
    return run("stocks", prices, tmp_path_factory.mktemp("reference"))


@pytest.fixture
def city(tmp_path):
    """Simulate so many months of pickups in 8 zones. Earlier months keep their files."""
    return lambda months: simulate_pickups(tmp_path / "city", months=months, nodes=8, rate=6.0)


@pytest.fixture(scope="session")
def prefect_url(tmp_path_factory):
    """A Prefect server that somebody else runs."""
    home, port = tmp_path_factory.mktemp("their-prefect"), free_port()
    command = (
        sys.executable,
        "-m",
        "prefect",
        "server",
        "start",
        "--host",
        "127.0.0.1",
        "--port",
        port,
        "--no-ui",
    )
    with background(*command, log=home / "log", env={"PREFECT_HOME": str(home)}):
        wait_for(lambda: listens(port), home / "log")
        yield f"http://127.0.0.1:{port}/api"


@pytest.fixture
def ask():
    """List flow runs, task runs, artifacts or deployments from a Prefect API."""
    with httpx.Client(trust_env=False, timeout=60) as client:
        yield (
            lambda url, kind, **query: (
                client.post(f"{url}/{kind}/filter", json=query).raise_for_status().json()
            )
        )
