"""The Prefect event of an outcome, on which automations can trigger."""

from __future__ import annotations

import hashlib
import os
import re
import sys
import uuid
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from graphtide.flows.outcomes.outcome import Job, Outcome
from graphtide.tasks.io.urls import redact

# Prefect refuses an event of more than 1.5 MB.
_MOST_REMARKS = 50
_POST_SECONDS = 5


def event_of(job: Job, outcome: Outcome) -> dict[str, Any]:
    """The arguments of `emit_event`. An automation can match on the resource's labels, not on the payload."""
    folder = hashlib.sha256(str(job.out or job.name).encode()).hexdigest()[:8]
    return {
        "event": f"graphtide.{job.kind}.{outcome.status}",
        "resource": {
            "prefect.resource.id": f"graphtide.output.{folder}",
            "prefect.resource.name": job.name,
            "graphtide.verdict": outcome.verdict or "unknown",
            "graphtide.findings": str(bool(outcome.findings)).lower(),
            "graphtide.changes": str(outcome.has_notable_changes).lower(),
            "graphtide.new-findings": str(bool(outcome.new_findings)).lower(),
            "graphtide.new-anomalies": str(bool(outcome.new_anomalies)).lower(),
            "graphtide.verdict-fell": str(bool(outcome.verdict_fell_from)).lower(),
        },
        "payload": outcome.as_json()
        | {
            "warnings": outcome.warnings[:_MOST_REMARKS],
            "findings": _capped(outcome.findings),
            "anomalies": _capped(outcome.anomalies),
            "error": outcome.error,
        },
    }


def post_event(job: Job, outcome: Outcome) -> list[str]:
    """Send the event of a job that ended before any flow began to the user's own server, if there is one.

    Returns a warning if the event is refused. `emit_event` would not say so.
    """
    if not _may_have_server():
        return []
    os.environ.setdefault("DO_NOT_TRACK", "1")
    api = None
    try:
        from prefect.context import GLOBAL_SETTINGS_CONTEXT, SettingsContext
        from prefect.settings import Settings

        context = SettingsContext.get() or GLOBAL_SETTINGS_CONTEXT
        # The global settings date from Prefect's import, and a program may name a server after that.
        settings = Settings() if context is GLOBAL_SETTINGS_CONTEXT else context.settings
        if api := settings.api.url:
            with SettingsContext(profile=context.profile, settings=settings):
                _post(api, event_of(job, outcome))
    except Exception as error:
        if api is None:
            return [f"Prefect cannot read its settings ({type(error).__name__}), so this run has no event."]
        return [f"{redact(api)}: Prefect's server did not accept this run's event. Check that it is running."]
    return []


def _post(api: str, event: dict[str, Any]) -> None:
    import httpx
    from prefect.client.orchestration import get_client
    from prefect.settings import (
        PREFECT_CLIENT_CSRF_SUPPORT_ENABLED,
        PREFECT_CLIENT_MAX_RETRIES,
        temporary_settings,
    )

    events = [event | {"id": str(uuid.uuid4()), "occurred": datetime.now(UTC).isoformat()}]
    is_remote = urlsplit(api).hostname not in ("127.0.0.1", "localhost", "::1")

    def send(with_token: bool) -> None:
        # Prefect's own five retries would hold up a run with nothing to do for a minute.
        brief: dict[Any, Any] = {
            PREFECT_CLIENT_MAX_RETRIES: 1,
            PREFECT_CLIENT_CSRF_SUPPORT_ENABLED: with_token,
        }
        options = {"timeout": _POST_SECONDS, "trust_env": is_remote}
        with temporary_settings(brief), get_client(httpx_settings=options, sync_client=True) as client:
            client.request("POST", "/events", json=events)

    # Few servers want a CSRF token, and asking for one costs a request.
    try:
        send(with_token=False)
    except httpx.HTTPStatusError as error:
        if error.response.status_code != httpx.codes.FORBIDDEN:
            raise
        send(with_token=True)


def _may_have_server() -> bool:
    """Whether any place that Prefect takes settings from may name an API.

    Importing Prefect takes longer than the rest of a run with nothing new, so it is done only then.
    """
    if "prefect.context" in sys.modules or "PREFECT_API_URL" in map(str.upper, os.environ):
        return True
    home = Path(os.environ.get("PREFECT_HOME") or "~/.prefect")
    profiles = Path(os.environ.get("PREFECT_PROFILES_PATH") or home / "profiles.toml").expanduser()
    return (
        Path("prefect.toml").exists()
        or _may_hold(Path(".env"), rb"prefect_")
        or _may_hold(Path("pyproject.toml"), rb"tool\W+prefect|(?m:^\W*prefect\W*[.=]\s*[{a-z])")
        or _may_hold(profiles, rb"prefect_api_url")
    )


def _may_hold(file: Path, pattern: bytes) -> bool:
    try:
        # A secret manager may mount .env as a pipe, which only Prefect should read.
        return file.is_fifo() or bool(re.search(pattern, file.read_bytes(), re.IGNORECASE))
    except OSError:
        return False


def _capped(records: Sequence[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    """If some must be left out, the new ones stay."""
    if len(records) > _MOST_REMARKS:
        records = sorted(records, key=lambda record: not record.get("new"))
    return list(records[:_MOST_REMARKS])
