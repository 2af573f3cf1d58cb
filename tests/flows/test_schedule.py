"""What a team sees of a schedule: in the terminal, on Prefect's server and at its webhook."""

import json
import signal

import httpx

from graphtide import load_run
from graphtide.deployment import scheduled_flow
from tests.support import BIN, background, wait_for


def test_the_form_has_typed_fields():
    fields = scheduled_flow.parameters.properties
    assert {"type": "string", "format": "date"} in fields["start"]["anyOf"]
    assert {"type": "boolean"} in fields["no_latest"]["anyOf"]


def test_a_schedule_tells_each_outcome(site, prefect_url, ask, webhook, command, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", prefect_url)
    stdout, log = site / "stdout", site / "log"
    stdout.touch()
    flags = "--end", "2015-11-30", "--skip-unchanged", "--json"
    notify = "--notify", webhook.url, "--notify-on", "failure,published"
    serve = BIN / "graphtide", "serve", "job.toml", "--cron", "* * * * * */2", *flags, *notify

    def statuses():
        return [json.loads(line)["status"] for line in stdout.read_text().splitlines()]

    def events(name):
        query = {"filter": {"event": {"name": [f"graphtide.run.{name}"]}, "resource": {"labels": labels}}}
        return httpx.post(f"{prefect_url}/events/filter", json=query, trust_env=False).json()["events"]

    labels = {"prefect.resource.name": "job"}
    redirected = "sh", "-c", 'exec "$@" > stdout', "sh", *serve
    with background(*redirected, log=log, env={"PREFECT_RUNNER_POLL_FREQUENCY": "1"}) as process:
        wait_for(lambda: len(statuses()) >= 2, log)
        good = (site / "job.toml").read_text()
        (site / "job.toml").write_text(f"{good}sede = 1\n")
        wait_for(lambda: "bad_input" in statuses() and events("bad_input"), log)
        process.send_signal(signal.SIGTERM)
        assert process.wait(120) == 0
    assert statuses()[:2] == ["published", "unchanged"]
    assert log.read_text().count("Warning: `latest` moves back in time") == 1
    assert [post.body["title"] for post in webhook.posts[:2]] == [
        "graphtide job: published",
        "graphtide job: failed",
    ]

    (deployment,) = ask(prefect_url, "deployments", deployments={"name": {"like_": "job-"}})
    runs = ask(prefect_url, "flow_runs", deployments={"id": {"any_": [deployment["id"]]}})
    by_name = {run["name"]: run for run in runs}
    published = by_name["job 2015-01-02 to 2015-11-30"]
    assert by_name["job 2015-01-02 to 2015-11-30 (unchanged)"]["state_type"] == "COMPLETED"
    assert {run["state_type"] for run in runs if run["state_name"] == "Skipped"} == {"CANCELLED"}
    tasks = ask(prefect_url, "task_runs", flow_runs={"id": {"any_": [published["id"]]}})
    assert {"scan", "track"} <= {task["name"] for task in tasks}
    logs = ask(prefect_url, "logs", logs={"flow_run_id": {"any_": [published["id"]]}, "level": {"ge_": 30}})
    assert [line["message"] for line in logs] == load_run("out").manifest["warnings"]
    (event,) = events("published")
    assert event["payload"]["run"] == load_run("out").location
    assert f"prefect.flow-run.{published['id']}" in str(event["related"])
    assert "s3cret" not in str([deployment, runs, event]) + log.read_text()
    httpx.delete(f"{prefect_url}/deployments/{deployment['id']}", trust_env=False).raise_for_status()

    (site / "job.toml").write_text(good)
    before = len(events("unchanged"))
    assert json.loads(command("run", "job.toml", *flags).stdout)["status"] == "unchanged"
    wait_for(lambda: len(events("unchanged")) == before + 1, seconds=60)
