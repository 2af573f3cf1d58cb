import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests.databases import Database, postgres_server

os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("DO_NOT_TRACK", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets."""
    folder = os.environ.get("GRAPHTIDE_TEST_DATA")
    if not folder:
        pytest.skip("set GRAPHTIDE_TEST_DATA to the folder of real data")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def own_homes(tmp_path_factory):
    """Keep the tests away from the developer's Prefect server, Prefect home and cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PREFECT_API_URL", raising=False)
        patch.setenv("PREFECT_HOME", str(tmp_path_factory.mktemp("prefect")))
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def postgres_port():
    with postgres_server() as port:
        yield port


@pytest.fixture(params=["postgres", "duckdb", "sqlite"])
def database(request, tmp_path):
    """An empty database of each kind."""
    port = request.getfixturevalue("postgres_port") if request.param == "postgres" else None
    return Database(request.param, tmp_path, port)
