"""`graphtide.run` inside a user's flow, task or event loop."""

import json
import os
import re
import shutil
import sqlite3
import subprocess
import sys

import pytest

from graphtide import load_run
from tests.support import ROOT, assert_same_graph, cli, shadow_our_packages

pytestmark = pytest.mark.slow

PRELUDE = """
import asyncio, sys
import graphtide
CONFIG = {"source": "stocks", "paths": sys.argv[1], "out": "out", "resamples": 4}
"""

FLOWS = """
from pathlib import Path
import pandas as pd
from prefect import flow, task

@task
def in_task():
    graphtide.run(CONFIG)

@flow
def with_table():
    files = Path(sys.argv[1]).glob("*.csv")
    quotes = pd.concat(pd.read_csv(file, dtype=str).assign(Ticker=file.stem) for file in files)
    graphtide.run(CONFIG, data=quotes)

@flow
def with_task():
    in_task.submit().result()

@flow
async def asynchronous():
    graphtide.run(CONFIG)

with_table()
with_task()
asyncio.run(asynchronous())
"""

EVENT_LOOP = """
async def main():
    graphtide.run(CONFIG)

asyncio.run(main())
"""


def run_script(code, prices, folder, home):
    """Run a user's script with no server configured. Return what it printed, and Prefect's database."""
    shadow_our_packages(folder)
    (folder / "script.py").write_text(PRELUDE + code)
    env = {
        "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE": "true",
        "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "300",
    }
    # Not through `cli`: Prefect's ephemeral server may log a traceback of its own as it stops.
    command = [sys.executable, "script.py", prices]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | env, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stderr
    return done.stderr, sqlite3.connect(home / "prefect.db")


def test_a_run_is_a_subflow_on_the_ephemeral_server_of_the_users_flow(
    prices, reference, prefect_home, tmp_path
):
    log, database = run_script(FLOWS, prices, tmp_path, prefect_home)
    assert "Warning" not in log
    assert not (prefect_home / "graphtide-start.lock").exists(), "graphtide started a second server"
    subflows = database.execute(
        "select flow.name, child.state_type, child.parameters from flow_run child "
        "join task_run link on link.id = child.parent_task_run_id "
        "join flow_run parent on parent.id = link.flow_run_id "
        "join flow on flow.id = parent.flow_id order by child.created"
    ).fetchall()
    assert [row[:2] for row in subflows] == [
        (name, "COMPLETED") for name in ("with-table", "with-task", "asynchronous")
    ]
    assert json.loads(subflows[0][2])["table"] == "<MemoryTable>"
    assert database.execute("select count(*) from artifact").fetchone() == (6,)
    assert_same_graph(load_run(tmp_path / "out"), reference)


def test_the_manuals_flow_runs_a_subflow_on_the_users_server(prices, prefect_url, ask, tmp_path):
    blocks = re.findall(r"^```python\n(.*?)^```", (ROOT / "docs/library.md").read_text(), re.M | re.S)
    (example,) = [block for block in blocks if "@flow" in block]
    shutil.copytree(prices, tmp_path / "data/simulated/stocks")
    done = cli(script=("-c", example), cwd=tmp_path, env={"PREFECT_API_URL": prefect_url})
    assert done.stdout.strip() == load_run(tmp_path / "data").manifest["reliability"]["verdict"]
    (parent,) = ask(prefect_url, "flow_runs", flows={"name": {"any_": ["nightly"]}})
    (child,) = ask(prefect_url, "flow_runs", flow_runs={"parent_flow_run_id": {"any_": [parent["id"]]}})
    assert child["state_type"] == "COMPLETED"


def test_a_run_inside_an_event_loop_gives_no_warning_and_is_recorded(
    prices, reference, prefect_home, tmp_path
):
    log, database = run_script(EVENT_LOOP, prices, tmp_path, prefect_home)
    assert "Warning" not in log
    result = load_run(tmp_path / "out")
    assert_same_graph(result, reference)
    states = [state for (state,) in database.execute("select state_type from task_run")]
    assert len(states) > len(result.manifest["stages"]) and set(states) == {"COMPLETED"}
    assert database.execute("select count(*) from artifact").fetchone() == (2,)
