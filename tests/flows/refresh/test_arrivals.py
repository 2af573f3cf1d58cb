"""A file that is still being written waits, and never costs data that the latest run had."""

import json
import os
import time
from types import SimpleNamespace

import pytest

from graphtide import load_run
from graphtide.flows.refresh import arrivals

SETTLE = "run", "job.toml", "--direct", "--json", "--settle-seconds", 600


@pytest.fixture
def while_waiting(site, command, monkeypatch):
    """Replace the wait by a function. The job has run on the paths as `job.toml` spells them."""
    assert command("run", "job.toml", "--direct").code == 0
    return lambda action: monkeypatch.setattr(arrivals, "time", SimpleNamespace(time=time.time, sleep=action))


def test_a_new_file_waits_for_the_next_run(site, command, while_waiting):
    while_waiting(pytest.fail)
    whole = (site / "prices/BANK1.csv").read_bytes()
    (new := site / "prices/NEW.csv").write_bytes(whole[:500])
    (site / "prices/BANK2.csv").touch()
    printed = json.loads(command(*SETTLE, "--skip-unchanged").stdout)
    assert printed["status"] == "unchanged"
    assert printed["warnings"][-1].startswith("prices/NEW.csv: still arriving")
    assert json.loads(command(*SETTLE).stdout)["status"] == "published"
    assert len(load_run("out").manifest["inputs"]) == 6

    new.write_bytes(whole)
    os.utime(new, (time.time() + 10**6,) * 2)
    assert json.loads(command(*SETTLE, "--skip-unchanged").stdout)["status"] == "published"
    assert len(load_run("out").manifest["inputs"]) == 7


def test_a_file_that_is_being_rewritten_is_never_left_out(site, command, while_waiting):
    file, latest = site / "prices/BANK1.csv", load_run("out").location
    lines = file.read_text().splitlines(keepends=True)
    file.write_text("".join(lines[:20]))
    while_waiting(lambda seconds: None)
    for flags, code, status in [
        ([], 1, "error"),
        (["--skip-unchanged"], 0, "unchanged"),
        (["--skip-unchanged", "--seed", 1], 1, "error"),
        (["--skip-unchanged", "--max-age-days", 1], 1, "gate_failed"),
    ]:
        done = command(*SETTLE, *flags)
        assert (done.code, json.loads(done.stdout)["status"]) == (code, status)
        assert load_run("out").location == latest

    while_waiting(lambda seconds: (file.write_text("".join(lines[:-1])), os.utime(file, (0, 0))))
    assert json.loads(command(*SETTLE, "--skip-unchanged").stdout)["status"] == "published"
    assert load_run("out").manifest["inputs"][0]["rows_read"] == len(lines) - 2
