"""The event of a job that needed no flow. Each runs in a new process, as Prefect reads its settings once."""

import json
import sys

import pytest

from graphtide.flows.outcomes import events
from tests.support import cli

TOML = """
[{0}api]
url = "{1}"
auth_string = "a:b"
[{0}client.custom_headers]
X-Team = "data"
"""
VARIABLES = """
PREFECT_API_URL = "{0}"
PREFECT_API_AUTH_STRING = "a:b"
PREFECT_CLIENT_CUSTOM_HEADERS = '{{"X-Team": "data"}}'
"""
FILES = {
    "prefect.toml": lambda api: TOML.format("", api),
    "pyproject.toml": lambda api: TOML.format("tool.prefect.", api),
    ".env": VARIABLES.format,
    "home/profiles.toml": lambda api: "active = 'team'\n[profiles.team]" + VARIABLES.format(api),
}


def unchanged_run(site, **env):
    command = "-m", "graphtide", "run", "job.toml", "--skip-unchanged", "--json"
    return cli(*command, program=[sys.executable], env={"PREFECT_HOME": str(site / "home"), **env})


@pytest.mark.parametrize("name", FILES)
def test_the_event_goes_where_prefects_own_settings_say(site, webhook, name):
    (site / "home").mkdir()
    (site / name).write_text(FILES[name](f"http://{webhook.address}/api"))
    printed = json.loads(unchanged_run(site).stdout)
    (post,) = webhook.posts
    assert (post.path, post.headers["Authorization"], post.headers["X-Team"]) == (
        "/api/events",
        "Basic YTpi",
        "data",
    )
    (event,) = post.body
    assert (event["event"], event["payload"]) == ("graphtide.run.unchanged", printed | {"error": None})


def test_a_refused_event_is_a_warning(site, webhook):
    webhook.status = 500
    done = unchanged_run(site, PREFECT_API_URL=f"http://{webhook.address}/api")
    assert len(webhook.posts) == 1
    assert "did not accept this run's event" in done.stderr


def test_files_that_name_no_server_do_not_load_prefect(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delitem(sys.modules, "prefect.context", raising=False)
    (tmp_path / ".env").write_text("DATABASE=postgresql://db/prices")
    (tmp_path / "pyproject.toml").write_text(
        '[project]\ndependencies = [\n  "prefect==3.6",\n]\n[tool.ruff]\n'
    )
    assert not events._may_have_server()
    (tmp_path / "pyproject.toml").write_text('[tool]\nprefect.api.url = "http://127.0.0.1:1/api"')
    assert events._may_have_server()
