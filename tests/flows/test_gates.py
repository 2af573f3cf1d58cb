import pytest

from graphtide import GateError
from graphtide.flows.config.settings import GateSettings
from graphtide.flows.gates import check_findings


def finding(kind, start, end):
    return {"kind": kind, "message": "Something broke.", "start": start, "end": end}


def test_an_accepted_finding_stays_accepted_as_a_rolling_window_moves_on():
    with pytest.raises(GateError, match="accept_until to 2021-03-14"):
        check_findings(
            GateSettings(require_complete=True), [finding("node_starts", "2021-01-01", "2021-03-14")]
        )
    gates = GateSettings(require_complete=True, accept_until="2021-03-14")
    check_findings(gates, [finding("node_starts", "2021-02-01", "2021-03-14")])
    check_findings(gates, [finding("node_stops", "2021-03-01", "2021-05-31")])
    with pytest.raises(GateError, match="1 finding"):
        check_findings(gates, [finding("node_starts", "2021-02-01", "2021-04-10")])


def test_a_finding_without_dates_cannot_be_accepted_by_date():
    gates = GateSettings(require_complete=True, accept_until="2021-03-14")
    with pytest.raises(GateError, match="run without require_complete"):
        check_findings(gates, [finding("step", None, None)])
