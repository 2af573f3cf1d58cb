"""The flows under Prefect: its temporary server, somebody's own server, `serve` and a work pool."""

import collections
import shutil
import signal
import sqlite3
import sys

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


def test_a_cold_temporary_server_records_every_task(config, reference, tmp_path):
    cli("run", config, cwd=tmp_path, env={"PREFECT_HOME": str(tmp_path / "home")})
    result = load_run(tmp_path / "out")
    assert_same_graph(result, reference)
    with sqlite3.connect(tmp_path / "home/prefect.db") as database:
        tasks = database.execute("select name, state_type from task_run").fetchall()
        artifacts = database.execute("select type from artifact order by type").fetchall()
    expected = [stage["name"] for stage in result.manifest["stages"]] + ["fetch", "track", "publish"]
    assert collections.Counter(name.split("-")[0] for name, _ in tasks) == collections.Counter(expected)
    assert {state for _, state in tasks} == {"COMPLETED"}
    assert artifacts == [("markdown",), ("table",)]


def test_a_damaged_prefect_database_does_not_stop_a_run(config, reference, tmp_path):
    (home := tmp_path / "home").mkdir()
    (home / "prefect.db").write_text("not a database" * 100)
    assert "usual database" in cli("run", config, env={"PREFECT_HOME": str(home)}).stderr
    assert_same_graph(load_run(tmp_path / "out"), reference)
    assert (home / "prefect.db").read_text() == "not a database" * 100


def test_the_temporary_server_dies_with_a_killed_run(config, tmp_path):
    with background(BIN / "graphtide", "run", config, log=tmp_path / "log") as process:
        wait_for(lambda: "fetch" in (tmp_path / "log").read_text(), tmp_path / "log")
        children = psutil.Process(process.pid).children()
    assert children
    wait_for(
        lambda: all(not child.is_running() or child.status() == "zombie" for child in children), seconds=60
    )


def test_a_users_server_retries_passing_faults_but_not_bad_input(config, prefect_url, ask, tmp_path):
    env = {"PREFECT_API_URL": prefect_url}

    def attempts(stage, state):
        query = {"name": {"like_": stage}, "state": {"type": {"any_": [state]}}}
        return [task["run_count"] for task in ask(prefect_url, "task_runs", task_runs=query)]

    assert "start Prefect" not in cli("run", config, program=(sys.executable, "-c", FLAKY), env=env).stderr
    wait_for(lambda: 2 in attempts("cluster", "COMPLETED"), seconds=60)

    (bad := tmp_path / "bad.csv").write_text("colour,size\nred,1\n")
    assert cli("stocks", bad, "--out", tmp_path / "none", env=env, expect=2).stderr.count("bad.csv") == 1
    assert wait_for(lambda: attempts("assemble", "FAILED"), seconds=60) == [1]


def test_a_server_that_is_down_is_named(config):
    url = f"http://127.0.0.1:{free_port()}/api"
    assert url in cli("run", config, env={"PREFECT_API_URL": url}, expect=1).stderr


def test_serve_keeps_its_schedule_across_a_restart(config, reference, ask, tmp_path):
    port, log, out = free_port(), tmp_path / "log", tmp_path / "out"
    url = f"http://127.0.0.1:{port}/api"
    env = {"PREFECT_HOME": str(tmp_path / "home"), "PREFECT_RUNNER_POLL_FREQUENCY": "1"}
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
    with sqlite3.connect(tmp_path / "home/prefect.db") as database:
        assert database.execute("select active from deployment_schedule").fetchall() == [(1,)]

    before = load_run(out).location
    with background(*command, log=log, env=env, cwd=tmp_path):
        wait_for(lambda: load_run(out).location != before, log)
        (deployment,) = ask(url, "deployments")
        assert [(s["active"], s["schedule"]["timezone"]) for s in deployment["schedules"]] == [
            (True, "Asia/Tokyo")
        ]
    wait_for(lambda: not listens(port), seconds=60)


@pytest.mark.parametrize(("flag", "value"), [("--cron", "daily at six"), ("--timezone", "Mars/Olympus")])
def test_serve_refuses_a_bad_schedule(config, flag, value):
    assert f"{flag}: {value!r}" in cli("serve", config, flag, value, expect=2).stderr


def test_prefect_yaml_runs_on_a_process_worker(config, reference, prefect_url, tmp_path):
    shutil.copy(ROOT / "prefect.yaml", tmp_path)
    env = {"PREFECT_API_URL": prefect_url, "GRAPHTIDE_CONFIG": str(config)}
    for arguments in (
        ("work-pool", "create", "graphtide", "--type", "process"),
        ("--no-prompt", "deploy", "--all"),
        ("deployment", "run", "graphtide/daily"),
        ("worker", "start", "--pool", "graphtide", "--run-once"),
    ):
        done = cli(*arguments, program=(BIN / "prefect",), env=env, cwd=tmp_path)
    assert (tmp_path / "out/latest.json").exists(), done.stdout + done.stderr
    assert_same_graph(load_run(tmp_path / "out"), reference)
