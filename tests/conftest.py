import gc
import os
import shutil
import signal
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import filelock
import pytest
from hypothesis import settings

from graphtide.flows.cli.main import main
from graphtide.flows.studies.simulate.pickups import simulate_pickups
from graphtide.flows.studies.simulate.stocks import simulate_stocks
from tests.databases import Database, postgres_server
from tests.support import ROOT, cli, run

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

MIGRATE = """
import asyncio
from prefect.server.database import provide_database_interface
asyncio.run(provide_database_interface().create_db())
"""


def pytest_configure(config):
    """Set the environment before collection imports Prefect, and before any worker starts."""
    home = tempfile.TemporaryDirectory(prefix="graphtide-tests-", ignore_cleanup_errors=True)
    config.add_cleanup(home.cleanup)
    # Keep the tests away from the developer's Prefect server, Prefect home, cache and notifications.
    for name in ("PREFECT_API_URL", "GRAPHTIDE_NOTIFY"):
        os.environ.pop(name, None)
    os.environ.update(PREFECT_HOME=f"{home.name}/prefect", XDG_CACHE_HOME=f"{home.name}/cache")
    os.environ.update(PREFECT_SERVER_ANALYTICS_ENABLED="false", DO_NOT_TRACK="1")
    # The matrices are small and the workers fill the cores, so further threads would only spin.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    # Otherwise each process that a test starts would compile our source again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    # No test stores a block, and registering their types is a large part of a Prefect server's start.
    os.environ["PREFECT_SERVER_REGISTER_BLOCKS_ON_START"] = "false"
    paths = [str(ROOT / "tests/startup"), os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))


def pytest_collection_modifyitems(items):
    """Tests on a shared Prefect server come first, so that one worker has them all and starts one server.

    Then come the other slow tests, which would leave a core idle at the end.
    """
    items.sort(key=lambda item: ("prefect_url" not in item.fixturenames, not item.get_closest_marker("slow")))
    gc.freeze()


@pytest.fixture(scope="session")
def new_prefect_home(tmp_path_factory, worker_id):
    """Make a Prefect home whose empty database is migrated already, which halves a server's start."""
    root = tmp_path_factory.getbasetemp()
    template = (root if worker_id == "master" else root.parent) / "prefect-template"
    with filelock.FileLock(f"{template}.lock"):
        if not template.exists():
            (draft := root / "migrating").mkdir()
            cli(script=("-c", MIGRATE), env={"PREFECT_HOME": str(draft)})
            draft.rename(template)
    return lambda: shutil.copytree(template, tmp_path_factory.mktemp("prefect") / "home")


@pytest.fixture
def prefect_home(new_prefect_home, monkeypatch):
    """The Prefect home of the processes that this test starts."""
    monkeypatch.setenv("PREFECT_HOME", str(home := new_prefect_home()))
    return home


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets."""
    folder = os.environ.get("GRAPHTIDE_TEST_DATA")
    if not folder:
        pytest.skip("set GRAPHTIDE_TEST_DATA to the folder of real data")
    return Path(folder).resolve()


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
def _first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first-run")
    for file in simulate_stocks(folder / "prices", months=12, nodes=6).paths:
        os.utime(file, (0, 0))
    run("stocks", folder / "prices", folder / "out", resamples=0)
    return folder


@pytest.fixture
def site(_first_run, tmp_path, monkeypatch):
    """The working folder of a small job that has run once: `prices/` over 2015, `out/` and `job.toml`."""
    shutil.copytree(_first_run, tmp_path, symlinks=True, dirs_exist_ok=True)
    (tmp_path / "job.toml").write_text("source = 'stocks'\npaths = 'prices'\nout = 'out'\nresamples = 0\n")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def command(monkeypatch, capfd):
    """Run the command in this process. The result has its exit `code`, `stdout` and `stderr`."""
    monkeypatch.setenv("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["graphtide", *map(str, arguments)])
        capfd.readouterr()
        handler = signal.getsignal(signal.SIGTERM)
        try:
            with pytest.raises(SystemExit) as ended:
                main()
        finally:
            signal.signal(signal.SIGTERM, handler)
        stdout, stderr = capfd.readouterr()
        return SimpleNamespace(code=ended.value.code, stdout=stdout, stderr=stderr)

    return call


@pytest.fixture(scope="session")
def postgres_port():
    with postgres_server() as port:
        yield port


@pytest.fixture(params=["postgres", "duckdb", "sqlite"])
def database(request, tmp_path):
    """An empty database of each kind."""
    port = request.getfixturevalue("postgres_port") if request.param == "postgres" else None
    return Database(request.param, tmp_path, port)
