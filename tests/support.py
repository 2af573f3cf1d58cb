"""Helpers for tests that run the whole pipeline."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd

import graphtide
from tests.fork_server import run_forked

ROOT = Path(__file__).parent.parent
BIN = Path(sys.executable).parent


def cli(*arguments, expect=0, env=None, cwd=None, script=(BIN / "graphtide",), program=None):
    """Run the command in a process of its own, and check that it ends as expected with no traceback.

    The process is forked from one that has the libraries loaded, and runs `script`: a file, or -c and code.
    Give `program` instead if it is not Python, or if Python's own start is under test.
    """
    command, env = [*map(str, program or script), *map(str, arguments)], os.environ | (env or {})
    if program:
        done = subprocess.run(command, capture_output=True, text=True, env=env, cwd=cwd, timeout=600)
    else:
        done = run_forked(command, env, cwd or Path.cwd(), timeout=600)
    assert done.returncode == expect, done.stdout + done.stderr
    assert "Traceback" not in done.stdout + done.stderr, done.stdout + done.stderr
    return done


@contextlib.contextmanager
def background(*command, log, env=None, cwd=None):
    """A process that is killed, with all of its group, when the block ends."""
    with log.open("ab") as stream:
        process = subprocess.Popen(
            list(map(str, command)),
            stdout=stream,
            stderr=subprocess.STDOUT,
            env=os.environ | (env or {}),
            cwd=cwd,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def run(source, paths, out, **settings):
    """A direct run in this process, with few resamples."""
    paths = [str(path) for path in paths] if isinstance(paths, list | tuple) else str(paths)
    execution = {"direct": True, "retry_seconds": 0} | settings.pop("execution", {})
    return graphtide.run(
        {"source": source, "paths": paths, "out": str(out), "resamples": 4, "execution": execution} | settings
    )


def computed(result):
    """The stages of a run that did not come from the cache."""
    return [stage["name"] for stage in result.manifest["stages"] if not stage["cached"]]


def partition(result):
    return {frozenset(members) for _, members in result.nodes.groupby("community")["node"]}


def assert_same_graph(one, other):
    assert len(one.edges) > 0
    pd.testing.assert_frame_equal(one.edges, other.edges, check_exact=True)
    assert partition(one) == partition(other)


def debris(out):
    """What only an unfinished run has in its output folder."""
    unfinished = [run for run in out.glob("runs/*") if not (run / "manifest.json").exists()]
    return [*out.rglob("*.partial"), *out.glob(".graphtide-scratch"), *unfinished]


def shadow_our_packages(folder):
    """Give a folder a `flows` and a `tasks` of its own, which fail if anything imports them."""
    (folder / "flows").mkdir()
    for name in ("flows/__init__.py", "tasks.py"):
        (folder / name).write_text("raise SystemExit('imported the wrong package')")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_for(condition, log=None, seconds=300):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, log.read_text() if log else "timed out"
        time.sleep(0.2)
    return result
