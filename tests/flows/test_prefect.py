"""The flows under Prefect: its temporary server, somebody's own server, `serve` and a work pool."""

import collections
import contextlib
import shutil
import signal
import sqlite3
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import httpx
import psutil
import pytest

from graphtide import load_run
from tests.support import (
    BIN,
    ROOT,
    assert_same_graph,
    background,
    cli,
    free_port,
    listens,
    shadow_our_packages,
    wait_for,
)

pytestmark = pytest.mark.slow

FLAKY = """
from graphtide.flows.cli.main import main
from graphtide.tasks.common import errors
from graphtide.tasks import cluster
real, calls = cluster.louvain, []
def flaky(*arguments):
    calls.append(1)
    if len(calls) == 1:
        raise errors.TransientError("a passing fault")
    return real(*arguments)
cluster.louvain = flaky
main()
"""


@pytest.fixture
def config(prices, tmp_path):
    """A configuration in a folder that has a `flows` and a `tasks` of its own."""
    shadow_our_packages(tmp_path)
    file = tmp_path / "firms.toml"
    file.write_text(
        f"source = 'stocks'\npaths = '{prices}'\nout = 'out'\nresamples = 4\n[execution]\nretry_seconds = 0"
    )
    return file


@pytest.fixture
def proxy():
    """A proxy that answers every request with a label file, once its `gate` is open."""
    state = SimpleNamespace(requests=[], gate=threading.Event(), is_holding=False)
    state.gate.set()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.requests.append((self.path, self.headers["Authorization"]))
            state.is_holding = not state.gate.is_set()
            state.gate.wait()
            self.send_response(200)
            self.send_header("Content-Length", len(body := b"node,name\nBANK1,First Bank\n"))
            self.end_headers()
            with contextlib.suppress(OSError):
                self.wfile.write(body)

        do_POST = do_CONNECT = do_GET

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        state.env = {"http_proxy": url, "https_proxy": url, "no_proxy": "", "NO_PROXY": ""}
        yield state
        state.gate.set()
        server.shutdown()


def have_ended(processes):
    return all(not process.is_running() or process.status() == "zombie" for process in processes)


def test_a_cold_temporary_server_records_every_task(config, reference, proxy, tmp_path):
    env = {"PREFECT_HOME": str(tmp_path / "home"), **proxy.env}
    cli("run", config, cwd=tmp_path, env=env, program=[BIN / "graphtide"])
    assert proxy.requests == []
    result = load_run(tmp_path / "out")
    assert_same_graph(result, reference)
    with sqlite3.connect(tmp_path / "home/prefect.db") as database:
        tasks = database.execute("select name, state_type from task_run").fetchall()
        artifacts = database.execute("select type from artifact order by type").fetchall()
    expected = [stage["name"] for stage in result.manifest["stages"]] + ["fetch", "track", "publish"]
    assert collections.Counter(name.split()[0] for name, _ in tasks) == collections.Counter(expected)
    assert {state for _, state in tasks} == {"COMPLETED"}
    assert artifacts == [("markdown",), ("table",)]


def test_a_damaged_prefect_database_does_not_stop_a_run(config, reference, tmp_path):
    (home := tmp_path / "home").mkdir()
    (home / "prefect.db").write_text("not a database" * 100)
    assert "usual database" in cli("run", config, env={"PREFECT_HOME": str(home)}).stderr
    assert_same_graph(load_run(tmp_path / "out"), reference)
    assert (home / "prefect.db").read_text() == "not a database" * 100


def test_the_temporary_server_dies_with_a_killed_run(config, prefect_home, tmp_path):
    with background(BIN / "graphtide", "run", config, log=tmp_path / "log") as process:
        wait_for(lambda: "fetch" in (tmp_path / "log").read_text(), tmp_path / "log")
        children = psutil.Process(process.pid).children()
    assert children
    wait_for(lambda: have_ended(children), seconds=60)


def test_a_users_server_retries_passing_faults_but_not_bad_input(config, prefect_url, ask, tmp_path):
    env = {"PREFECT_API_URL": prefect_url}

    def attempts(stage, state):
        query = {"name": {"like_": stage}, "state": {"type": {"any_": [state]}}}
        return [task["run_count"] for task in ask(prefect_url, "task_runs", task_runs=query)]

    assert "start Prefect" not in cli("run", config, script=("-c", FLAKY), env=env).stderr
    wait_for(lambda: 2 in attempts("cluster", "COMPLETED"), seconds=60)

    (bad := tmp_path / "bad.csv").write_text("colour,size\nred,1\n")
    # More paths than Prefect's server takes as parameters.
    paths = [f"{tmp_path}/{'/' * max(80 - len(str(tmp_path)), 0)}{bad.name}"] * 8_000
    assert cli("stocks", *paths, "--out", tmp_path / "none", env=env, expect=2).stderr.count("bad.csv") == 1
    assert wait_for(lambda: attempts("assemble", "FAILED"), seconds=60) == [1]
    errors = [log["message"] for log in ask(prefect_url, "logs", logs={"level": {"ge_": 40}})]
    assert any("bad.csv" in message for message in errors)
    assert not any("Traceback" in message for message in errors)


def test_a_server_that_is_down_is_named(config):
    url = f"http://127.0.0.1:{free_port()}/api"
    assert url in cli("run", config, env={"PREFECT_API_URL": url}, expect=1).stderr


def test_serve_keeps_its_schedule_and_its_secrets_and_takes_its_run_with_it(
    config, reference, ask, proxy, prefect_home, tmp_path
):
    port, log, out = free_port(), tmp_path / "log", tmp_path / "out"
    url = f"http://127.0.0.1:{port}/api"
    env = {"PREFECT_RUNNER_POLL_FREQUENCY": "1", **proxy.env}
    command = (
        BIN / "graphtide",
        "serve",
        config.name,
        "--cron",
        "* * * * * */5",
        "--timezone",
        "Asia/Tokyo",
        "--port",
        port,
        "--labels",
        "http://ann:s3cret@labels.test/firms.csv?year=2016&token=s3cret",
    )

    def completed():
        return ask(
            url, "flow_runs", flow_runs={"state": {"type": {"any_": ["COMPLETED"]}}}, sort="START_TIME_ASC"
        )

    with background(*command, log=log, env=env, cwd=tmp_path) as process:
        wait_for(lambda: "Ctrl-C" in log.read_text(), log)
        assert "<html" in httpx.get(f"http://127.0.0.1:{port}/", follow_redirects=True, trust_env=False).text
        assert "being served" in cli(*command[1:], env=env, cwd=tmp_path, expect=1).stderr
        runs = wait_for(lambda: len(found := completed()) >= 2 and found, log)
        assert runs[0]["end_time"] <= runs[1]["start_time"]
        assert {artifact["type"] for artifact in ask(url, "artifacts")} == {"markdown", "table"}
        process.send_signal(signal.SIGTERM)
        assert process.wait(120) == 0
    assert not listens(port)
    assert f"Published {out}/runs/" in log.read_text()
    assert "Traceback" not in log.read_text()
    assert_same_graph(load_run(out), reference)
    with sqlite3.connect(prefect_home / "prefect.db") as database:
        assert database.execute("select active from deployment_schedule").fetchall() == [(1,)]
        assert not any("s3cret" in line for line in database.iterdump())
    assert "s3cret" not in log.read_text()
    assert set(proxy.requests) == {
        ("http://labels.test/firms.csv?year=2016&token=s3cret", "Basic YW5uOnMzY3JldA==")
    }

    before = load_run(out).location
    with background(*command, log=log, env=env, cwd=tmp_path) as process:
        wait_for(lambda: load_run(out).location != before, log)
        (deployment,) = ask(url, "deployments")
        assert [(s["active"], s["schedule"]["timezone"]) for s in deployment["schedules"]] == [
            (True, "Asia/Tokyo")
        ]
        proxy.gate.clear()
        wait_for(lambda: proxy.is_holding, log)
        published, children = sorted(out.glob("runs/*")), psutil.Process(process.pid).children()
        process.kill()
        process.wait()
        proxy.gate.set()
        wait_for(lambda: have_ended(children), log, seconds=60)
        assert sorted(out.glob("runs/*")) == published
    assert not listens(port)


@pytest.mark.parametrize(("flag", "value"), [("--cron", "daily at six"), ("--timezone", "Mars/Olympus")])
def test_serve_refuses_a_bad_schedule(config, command, flag, value):
    done = command("serve", config, flag, value)
    assert done.code == 2
    assert f"{flag}: {value!r}" in done.stderr


def test_prefect_yaml_runs_on_a_process_worker(config, reference, prefect_url, tmp_path):
    shutil.copy(ROOT / "prefect.yaml", tmp_path)
    env = {"PREFECT_API_URL": prefect_url, "GRAPHTIDE_CONFIG": config.name}
    config.write_text(config.read_text().replace("out = 'out'\n", ""))
    (elsewhere := tmp_path / "worker").mkdir()
    prefect = {"program": [BIN / "prefect"], "env": env}
    with httpx.Client(base_url=prefect_url, trust_env=False, timeout=60) as api:
        api.post("/work_pools/", json={"name": "graphtide", "type": "process"}).raise_for_status()
        cli("--no-prompt", "deploy", "--all", cwd=tmp_path, **prefect)
        deployment = api.get("/deployments/name/graphtide/daily").raise_for_status().json()
        now = {"state": {"type": "SCHEDULED"}}
        api.post(f"/deployments/{deployment['id']}/create_flow_run", json=now).raise_for_status()
    done = cli("worker", "start", "--pool", "graphtide", "--run-once", cwd=elsewhere, **prefect)
    assert (tmp_path / "data/latest.json").exists(), done.stdout + done.stderr
    assert_same_graph(load_run(tmp_path / "data"), reference)
