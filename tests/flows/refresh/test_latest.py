"""`latest` stays put for a one-off run, and says so before it moves somewhere unexpected."""

import json

import pytest

from graphtide import load_run
from graphtide.flows.refresh.latest import Latest, move_warnings

EARLIER = "run", "job.toml", "--direct", "--json", "--end", "2015-11-30"


def test_a_one_off_run_is_published_beside_the_latest(site, command):
    latest = load_run("out").location
    printed = json.loads(command(*EARLIER, "--no-latest", "--keep", 0).stdout)
    assert load_run("out").location == str((site / "out/latest").resolve()) == latest
    assert load_run(printed["run"]).manifest["command"].endswith("--no-latest")
    assert not any("latest" in warning for warning in printed["warnings"])


def test_moving_back_in_time_is_a_warning(site, command):
    command(*EARLIER)
    (warning,) = [text for text in load_run("out").manifest["warnings"] if "latest" in text]
    assert "back in time, from data up to 2015-12-31 to data up to 2015-11-30" in warning


@pytest.mark.parametrize(
    ("source", "last", "is_unrelated", "expected"),
    [
        ("pickups", "2016-01-01", False, ["from stocks to pickups"]),
        ("stocks", "2016-01-01", True, ["no node in common"]),
        ("stocks", "2015-12-31", False, []),
        ("stocks", None, False, []),
    ],
)
def test_other_moves(source, last, is_unrelated, expected):
    latest = Latest("run", None, {"source": "stocks", "data": {"last": "2015-12-31"}})
    warnings = move_warnings(latest, source, last, is_unrelated)
    assert all(text in warning for text, warning in zip(expected, warnings, strict=True))
