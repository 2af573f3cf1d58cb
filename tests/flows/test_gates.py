"""Which findings an id or a date accepts, as the window moves on."""

import tomllib

import pytest

from graphtide import GateError
from graphtide.flows.config.settings import GateSettings
from graphtide.flows.gates import check_findings
from graphtide.tasks.findings.finding import Finding

HALF_YEAR = "2021-01-01", "2021-06-30"
LATER = "2021-03-10", "2021-09-06"


def finding(kind, start, end, nodes=(), **rest):
    return Finding(kind, "Something broke.", start, end, nodes=tuple(nodes), **rest).record()


def failing(findings, data=HALF_YEAR, previous=None, **gates):
    judged = check_findings(GateSettings(**gates), findings, data, previous)
    return [one["start"] for one in judged if not one["accepted"]]


def published(findings, data=HALF_YEAR, **gates):
    judged = check_findings(GateSettings(**gates), findings, data)
    return {"findings": judged, "data": {"first": data[0], "last": data[1]}, "config": {"gates": gates}}


def test_the_line_to_paste_keeps_the_ids_accepted_so_far():
    found = [finding("node_stops", "2021-03-01", "2021-06-30", "a"), finding("step", None, None, key="480")]
    with pytest.raises(GateError, match="2 findings") as failure:
        failing(found, require_complete=True, accept="step-2020-01-01")
    line, flag = str(failure.value).splitlines()[-2:]
    assert tomllib.loads(line)["accept"] == ["step-2020-01-01", *(one["id"] for one in found)]
    assert failing(found, require_complete=True, accept=flag.removeprefix("--accept ")) == []


def test_an_id_accepts_no_other_node_day_or_kind():
    dead = finding("node_stops", "2021-03-01", "2021-06-30", "a")
    others = [
        finding("node_stops", "2021-03-01", "2021-06-30", "b"),
        finding("node_gap", "2021-02-01", "2021-02-10", "a"),
        finding("missing_days", "2021-03-01", "2021-03-05"),
    ]
    assert len(failing(others, accept=dead["id"])) == 3


@pytest.mark.parametrize("remembers", [True, False])
def test_a_silence_keeps_its_id_when_it_ends_and_when_its_start_leaves_the_window(remembers):
    dead = finding("node_stops", "2021-03-01", "2021-06-30", "a")
    assert finding("node_gap", "2021-03-01", "2021-07-10", "a")["id"] == dead["id"]
    late = finding("node_starts", "2021-03-10", "2021-07-10", "a", onset="2021-07-10")
    gates, previous = ({}, published([dead])) if remembers else ({"accept": dead["id"]}, None)
    assert check_findings(GateSettings(**gates), [late], LATER, previous)[0]["id"] == dead["id"]


def test_a_step_stays_accepted_when_its_day_is_estimated_anew():
    steps = [finding("step", day, "2021-06-30") for day in ("2021-03-03", "2021-03-20")]
    assert failing(steps, accept="step-2021-03-01") == ["2021-03-20"]


def test_accept_until_compares_the_day_on_which_a_fault_began():
    rise = finding("step", "2021-01-01", "2021-01-30", onset="2021-01-31")
    assert failing([rise], accept_until="2021-01-05") == ["2021-01-01"]
    assert failing([rise], accept_until="2021-01-31") == []
    assert failing([finding("step", None, None, key="480")], accept_until="2021-01-31") == [None]


def test_accept_until_does_not_cover_damage_to_days_that_were_published_since():
    dead = finding("node_stops", "2021-05-01", "2021-06-30", "a")
    deleted = finding("missing_days", "2021-02-01", "2021-03-31")
    previous = published([dead], accept_until="2021-06-30")
    assert failing([deleted, dead], previous=previous, accept_until="2021-06-30") == ["2021-02-01"]
    assert failing([deleted, dead], previous=previous, accept_until="2021-06-29") == []
    slow_to_show = finding("step", "2021-06-25", "2021-07-15")
    assert failing([slow_to_show], previous=previous, accept_until="2021-06-30") == []


def test_a_date_that_accepted_a_finding_without_an_id_still_does():
    old = {"kind": "step", "start": "2021-01-01", "end": "2021-01-30", "nodes": [], "message": ""}
    previous = published([], accept_until="2021-01-30") | {"findings": [old]}
    rise = finding("step", "2021-01-01", "2021-01-30", onset="2021-01-31")
    assert failing([rise], previous=previous, accept_until="2021-01-30") == []
