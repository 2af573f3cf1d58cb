"""Notifications, records of failures, and the event of a job that needed no flow."""

import json
from dataclasses import replace

import pytest

import graphtide
from graphtide.flows.config.operation import ReportingSettings
from graphtide.flows.outcomes import record
from graphtide.flows.outcomes.announce import announce
from graphtide.flows.outcomes.outcome import Job, Outcome
from graphtide.tasks.io.location import Location

QUIET = Outcome("published", "/out/runs/1", "strong", period=("2015-01-02", "2015-12-31"))
FINDING = {"kind": "gap", "message": "No rows for <b>March</b>."}


def changes(notable):
    counts = {"previous": "0", "gained": 2, "lost": 0, "moved": 0, "nodes_added": [], "nodes_removed": []}
    return counts | {"notable": notable, "message": "The edges of A have changed."}


def job(out=None, **settings):
    return Job("firms", "run", out and Location(out), ReportingSettings(**settings))


def failures(site):
    return [json.loads(file.read_text()) for file in sorted(site.glob("out/failures/*.json"))]


@pytest.mark.parametrize(
    ("outcome", "title", "text"),
    [
        (Outcome("error", error="The disk is full."), "failed", "The disk is full."),
        (Outcome("bad_input", error="a.csv is empty."), "failed", "a.csv is empty."),
        (Outcome("gate_failed", error="The data is stale."), "a quality gate failed", "stale"),
        (replace(QUIET, findings=(FINDING,)), "published, 1 finding", FINDING["message"]),
        (replace(QUIET, changes=changes(True)), "published, edges changed", "The edges of A"),
    ],
)
def test_what_needs_attention_is_sent(webhook, outcome, title, text):
    assert announce(job(notify=webhook.url), outcome) == outcome
    (post,) = webhook.posts
    assert (post.path, post.body["title"]) == ("/s3cret-path", f"graphtide firms: {title}")
    assert text in post.body["message"]


def test_nothing_else_is_sent_unless_asked_for(webhook):
    for outcome in (QUIET, replace(QUIET, changes=changes(False)), Outcome("unchanged", findings=(FINDING,))):
        announce(job(notify=webhook.url), outcome)
    announce(job(notify=webhook.url, notify_on="published"), Outcome("error", error="No."))
    assert webhook.posts == []
    announce(job(notify=f"{webhook.url}, {webhook.url}2", notify_on="published"), QUIET)
    assert [post.path for post in webhook.posts] == ["/s3cret-path", "/s3cret-path2"]


def test_a_refused_notification_is_a_warning_and_the_url_is_nowhere(site, command, webhook, caplog):
    webhook.status = 500
    caplog.set_level("DEBUG")
    flags = "--notify", webhook.url, "--notify", webhook.url, "--notify-on", "published"
    done = command("run", "job.toml", "--direct", "--json", *flags)
    printed = json.loads(done.stdout)
    assert (done.code, printed["status"], len(webhook.posts)) == (0, "published", 2)
    assert "URL 2 (json://) was not delivered" in printed["warnings"][-1]
    assert "not delivered" in done.stderr
    assert "s3cret" not in done.stdout + done.stderr + caplog.text
    assert [file for file in site.rglob("*.*") if file.is_file() and b"s3cret" in file.read_bytes()] == []


@pytest.mark.parametrize("url", ["s3cret", "nosuchservice://s3cret"])
def test_a_bad_url_is_refused_without_showing_it(site, command, url):
    done = command("run", "job.toml", "--direct", "--notify", url)
    assert done.code == 2
    assert "notify" in done.stderr
    assert "s3cret" not in done.stderr + str(failures(site))


@pytest.mark.parametrize("mistake", ["sede = 1", "seed = "])
def test_a_broken_configuration_is_announced_to_those_it_names(site, command, webhook, mistake):
    with (site / "job.toml").open("a") as file:
        file.write(f"{mistake}\nnotify = [\n  '{webhook.url}',\n]\n")
    assert command("run", "job.toml").code == 2
    assert [post.body["title"] for post in webhook.posts] == ["graphtide job: failed"]
    assert [failure["status"] for failure in failures(site)] == ["bad_input"]


def test_the_library_announces_to_the_urls_in_the_environment(site, webhook, monkeypatch):
    monkeypatch.setenv("GRAPHTIDE_NOTIFY", webhook.url)
    config = {"source": "stocks", "paths": "prices", "out": "out", "execution": {"direct": True}}
    with pytest.raises(graphtide.GateError) as raised:
        graphtide.run(config | {"gates": {"max_age_days": 1}})
    assert str(raised.value) in webhook.posts[0].body["message"]
    (failure,) = failures(site)
    assert (failure["status"], failure["error"]) == ("gate_failed", str(raised.value))


def test_only_the_newest_failures_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(record, "MOST_RECORDS", 2)
    for error in "abc":
        announce(job(tmp_path / "out"), Outcome("error", error=error))
    assert [failure["error"] for failure in failures(tmp_path)] == ["b", "c"]
