"""`--json` prints one object, however the command ends."""

import json
import os

import pytest

from graphtide import load_run
from graphtide.flows import pipeline

KEYS = ["status", "run", "verdict", "warnings", "findings", "period", "changes", "anomalies"]


def test_a_published_run_prints_its_object_and_nothing_else(site, command, monkeypatch):
    real = pipeline.analyse

    def noisy(*arguments):
        print("from Python")
        os.write(1, b"from a solver\n")
        return real(*arguments)

    monkeypatch.setattr(pipeline, "analyse", noisy)
    done = command("run", "job.toml", "--direct", "--json")
    result = load_run("out")
    assert (done.code, json.loads(done.stdout)) == (
        0,
        {
            "status": "published",
            "run": result.location,
            "verdict": result.manifest["reliability"]["verdict"],
            "warnings": result.manifest["warnings"],
            "findings": result.manifest["findings"],
            "period": {"start": result.manifest["data"]["first"], "end": result.manifest["data"]["last"]},
            "changes": result.manifest["changes"],
            "anomalies": result.manifest["anomalies"],
        },
    )
    assert all(text in done.stderr for text in ("from Python", "from a solver", "Verdict"))


@pytest.mark.parametrize(
    ("arguments", "status", "code", "reason"),
    [
        ("run job.toml --skip-unchanged --max-age-days 1", "gate_failed", 1, "stale"),
        ("run job.toml --direct --max-age-days 1", "gate_failed", 1, "stale"),
        ("stocks missing.csv", "bad_input", 2, "missing.csv"),
        ("stocks prices --seed many", "bad_input", 2, "--seed"),
        ("stocks prices --no-such-flag", "bad_input", 2, "--help"),
        ("run", "bad_input", 2, "--help"),
        ("run missing.toml", "bad_input", 2, "missing.toml"),
        ("backfill job.toml --step-days 0", "bad_input", 2, "--step-days"),
        ("serve job.toml --direct", "bad_input", 2, "--direct"),
        ("demo --resamples -1", "bad_input", 2, "--resamples"),
    ],
)
def test_a_failure_has_its_status_and_its_reason(site, command, arguments, status, code, reason):
    done = command(*arguments.split(), "--json")
    printed = json.loads(done.stdout)
    assert (done.code, list(printed), printed["status"], printed["run"]) == (code, KEYS, status, None)
    assert reason in printed["warnings"][-1]


@pytest.mark.parametrize("mistake", ["seed = 'many'", "seed = = 1"])
def test_the_key_in_a_bad_configuration_still_asks_for_json(site, command, mistake):
    (site / "job.toml").write_text(f"source = 'stocks'\n{mistake}\njson = true\npaths = 'prices'")
    assert json.loads(command("run", "job.toml").stdout)["status"] == "bad_input"


def test_an_unexpected_error_is_an_error(site, monkeypatch, capfd, command):
    def fail(*arguments):
        raise ZeroDivisionError("at https://me:s3cret@example.com/a")

    monkeypatch.setattr(pipeline, "analyse", fail)
    with pytest.raises(ZeroDivisionError):
        command("run", "job.toml", "--direct", "--json")
    printed = json.loads(capfd.readouterr().out)
    assert printed["status"] == "error"
    assert printed["warnings"] == ["Unexpected ZeroDivisionError: at https://example.com/a"]


def test_the_json_of_other_commands_is_their_own(site, command):
    assert command("diff", "nothing", "out", "--json").stdout == ""
