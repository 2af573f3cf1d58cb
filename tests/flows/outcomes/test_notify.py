"""Each fault reaches each URL once, in a message that fits, however the service behaves."""

import json
import logging
import threading
from dataclasses import replace
from datetime import date, timedelta

import pytest
import requests
import tenacity.nap

from graphtide.flows.config.operation import ReportingSettings
from graphtide.flows.outcomes import delivery
from graphtide.flows.outcomes.ledger import Ledger
from graphtide.flows.outcomes.notify import notify
from graphtide.flows.outcomes.outcome import Job, Outcome
from graphtide.tasks.io.location import Location

QUIET = Outcome("published", "/out/runs/1", "strong", period=("2015-01-02", "2015-12-31"))
FAILED = Outcome("error", error="The disk is full.")


def anomaly(node, **fields):
    message = f"{node} has read high since 2015-11-02."
    return {"id": f"{node}@1", "label": node, "start": "2015-11-02", "message": message, "new": True} | fields


def finding(name, **fields):
    return {"id": name, "message": f"Something is {name}.", "accepted": False} | fields


def blocked(*findings, gate="require_complete", **fields):
    return Outcome("gate_failed", findings=findings, error="It failed.", gate=gate, **fields)


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    monkeypatch.setattr(tenacity.nap, "time", type("Clock", (), {"sleep": (seconds := []).append}))
    return seconds


@pytest.fixture
def job(webhook, tmp_path):
    return lambda **settings: Job(
        "firms", "run", Location(tmp_path / "out"), ReportingSettings(**{"notify": webhook.url} | settings)
    )


@pytest.fixture
def sent(webhook, job):
    """The messages that an outcome causes."""

    def send(outcome, **settings):
        webhook.posts.clear()
        notify(job(**settings), outcome)
        return [post.body for post in webhook.posts]

    return send


def test_a_message_names_the_node_the_date_and_the_report(sent):
    found = anomaly("4", label="Midtown", message="It reads high."), anomaly("OLD", new=False)
    (message,) = sent(replace(QUIET, anomalies=found))
    assert message["title"] == "graphtide firms: published, anomaly at Midtown"
    assert message["message"].splitlines() == [
        "Midtown, from 2015-11-02: It reads high.",
        "Period: 2015-01-02 to 2015-12-31",
        "Verdict: strong",
        "Report: /out/runs/1/report.html",
    ]


@pytest.mark.parametrize(
    ("notify_on", "title"),
    [
        ("failure,gate,findings,changes", "published, the verdict fell to none, anomaly at A"),
        ("published", "published, the verdict fell to none, anomaly at A"),
        ("verdict", "published, the verdict fell to none"),
        ("failure,gate,findings", None),
    ],
)
def test_changes_includes_anomalies_and_the_verdict(sent, notify_on, title):
    outcome = replace(QUIET, verdict="none", verdict_fell_from="strong", anomalies=(anomaly("A"),))
    titles = [message["title"] for message in sent(outcome, notify_on=notify_on)]
    assert titles == ([f"graphtide firms: {title}"] if title else [])


def test_a_gate_tells_each_fault_once(sent):
    dead, late = finding("dead"), finding("late")
    assert [len(sent(blocked(dead))) for _ in range(3)] == [1, 0, 0]
    assert sent(replace(QUIET, is_one_off=True)) == sent(blocked(dead)) == []
    assert len(sent(blocked(dead, late))) == 1
    assert sent(blocked(late, finding("other", accepted=True))) == []
    # The operator turns the gate off.
    assert sent(replace(QUIET, findings=(dead | {"new": True},))) == []


def test_a_gate_that_passed_in_between_tells_again(sent):
    stale = blocked(gate="max_age_days")
    outcomes = stale, stale, blocked(gate="max_dropped"), QUIET, stale
    assert [len(sent(outcome)) for outcome in outcomes] == [1, 0, 1, 0, 1]


def test_a_verdict_that_failed_its_gate_is_not_told_again_when_it_is_published(sent):
    assert len(sent(blocked(gate="min_verdict", verdict="none"))) == 1
    assert sent(replace(QUIET, verdict="none", verdict_fell_from="strong")) == []


def test_a_url_that_is_added_hears_of_a_gate_that_still_fails(sent, webhook):
    sent(blocked(finding("dead")))
    sent(blocked(finding("dead")), notify=[webhook.url, f"{webhook.url}-new"])
    assert [post.path for post in webhook.posts] == ["/s3cret-path-new"]


def test_what_was_not_delivered_goes_with_the_next_run(sent, webhook, tmp_path):
    urls = [webhook.url, f"{webhook.url}-other"]
    webhook.answers = [(500, {})]
    sent(replace(QUIET, anomalies=(anomaly("A"),)), notify=urls)
    (record,) = tmp_path.glob("out/.notifications/*")
    assert "s3cret" not in record.read_text()
    (message,) = sent(replace(QUIET, status="unchanged"), notify=urls)
    assert (webhook.posts[0].path, "A has read high" in message["message"]) == ("/s3cret-path", True)
    assert sent(QUIET, notify=urls) == []
    assert not record.exists()


def test_old_news_is_given_up(sent, webhook, job):
    webhook.status = 500
    sent(replace(QUIET, anomalies=(anomaly("A"),)))
    ledger = Ledger.load(job())
    ledger.undelivered = dict.fromkeys(ledger.undelivered, date.today() - timedelta(days=8))
    ledger.save(job())
    assert [len(sent(QUIET)) for _ in range(2)] == [1, 0]


def test_a_damaged_record_costs_one_more_message(sent, tmp_path):
    sent(blocked(finding("dead")))
    (tmp_path / "out/.notifications/run.json").write_text("[]")
    assert [len(sent(blocked(finding("dead")))) for _ in range(2)] == [1, 0]


def test_a_busy_service_is_asked_again_when_it_says(job, webhook, waits):
    webhook.answers = [(503, {}), (429, {"Retry-After": "9"}), (429, {"Retry-After": "3600"})]
    assert notify(job(), FAILED) == []
    assert (len(webhook.posts), waits) == (4, [1, 9, 30])


@pytest.mark.parametrize(("status", "attempts"), [(503, 4), (404, 1), (301, 1), (302, 1)])
def test_a_refusal_or_a_redirect_that_drops_the_message_is_a_warning(job, webhook, status, attempts):
    webhook.answers = [(status, {"Location": "/moved"})] * 4
    (warning,) = notify(job(), FAILED)
    assert ("not delivered" in warning, f"HTTP {status}" in warning, len(webhook.posts)) == (
        True,
        True,
        attempts,
    )


def test_a_redirect_that_keeps_the_message_is_followed(job, webhook):
    webhook.answers = [(308, {"Location": "/moved"})]
    assert notify(job(), FAILED) == []
    assert webhook.posts[-1].path == "/moved"


@pytest.mark.parametrize(
    ("outcome", "kept"),
    [
        (replace(QUIET, anomalies=tuple(anomaly(f"{n}" * 90) for n in range(40))), "more\nPeriod"),
        (replace(blocked(), error=f"The cause. {'Long. ' * 900}\n--accept dead"), "\n--accept dead\nOutput"),
    ],
)
def test_a_long_message_fits_discord_and_keeps_its_end(job, monkeypatch, outcome, kept):
    contents = []

    def answer(adapter, request, **options):
        contents.append(json.loads(request.body)["content"])
        response = requests.Response()
        response.status_code, response.request, response._content = 204, request, b""
        return response

    monkeypatch.setattr(requests.adapters.HTTPAdapter, "send", answer)
    assert notify(job(notify=f"discord://{'1' * 18}/{'t' * 64}"), outcome) == []
    (content,) = contents
    assert 1500 < len(content) <= 2000
    assert kept in content


def test_a_nodes_name_calls_nobody(sent):
    (message,) = sent(replace(QUIET, anomalies=(anomaly("@everyone <!channel>"),)))
    assert not any(call in message["title"] + message["message"] for call in ("@everyone", "<!channel>"))


def test_no_logger_quotes_the_url_and_other_threads_still_log(job, webhook, caplog):
    caplog.set_level("DEBUG")
    # urllib3.connection warns of a malformed header, with the URL.
    webhook.answers = [(200, {"Not a header": "at all"})]
    assert notify(job(), FAILED) == []
    with delivery._watching():
        logging.getLogger("any.library").error(webhook.url)
        other = threading.Thread(target=logging.getLogger("the.program").error, args=["Its own error."])
        other.start()
        other.join()
    assert ("s3cret" in caplog.text, "Its own error." in caplog.text) == (False, True)

    webhook.answers = [(200, {"Not a header": "at all"})]
    requests.post(f"http://{webhook.address}/s3cret", json={})
    assert any(
        record.name == "urllib3.connection" and "s3cret" in record.message for record in caplog.records
    )
