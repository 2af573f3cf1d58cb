"""The Prefect event of an outcome, on which automations can trigger."""

from __future__ import annotations

import base64
import contextlib
import hashlib
import os
import tomllib
import uuid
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
            "graphtide.changes": str(outcome.changed_beyond_noise).lower(),
        },
        "payload": outcome.as_json()
        | {
            "warnings": outcome.warnings[:_MOST_REMARKS],
            "findings": list(outcome.findings[:_MOST_REMARKS]),
            "error": outcome.error,
        },
    }


def post_event(job: Job, outcome: Outcome) -> list[str]:
    """Send the event of a job that ended before any flow began to the user's own server, if there is one.

    Importing Prefect would take longer than the whole command. Returns a warning if the event is refused.
    """
    settings = _prefect_settings()
    if not (api := settings.get("PREFECT_API_URL")):
        return []
    import httpx

    headers = {}
    if login := settings.get("PREFECT_API_AUTH_STRING"):
        headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
    elif key := settings.get("PREFECT_API_KEY"):
        headers["Authorization"] = f"Bearer {key}"
    event = event_of(job, outcome) | {"id": str(uuid.uuid4()), "occurred": datetime.now(UTC).isoformat()}
    with contextlib.suppress(httpx.HTTPError, httpx.InvalidURL, ValueError):
        is_remote = urlsplit(api).hostname not in ("127.0.0.1", "localhost", "::1")
        with httpx.Client(headers=headers, timeout=_POST_SECONDS, trust_env=is_remote) as client:
            client.post(f"{api.rstrip('/')}/events", json=[event]).raise_for_status()
        return []
    return [f"{redact(api)}: Prefect's server did not accept this run's event. Check that it is running."]


def _prefect_settings() -> dict[str, str]:
    """Prefect's settings from the environment, over those of its active profile."""
    home = Path(os.environ.get("PREFECT_HOME") or "~/.prefect")
    file = Path(os.environ.get("PREFECT_PROFILES_PATH") or home / "profiles.toml").expanduser()
    try:
        profiles = tomllib.loads(file.read_text(encoding="utf-8"))
        profile = profiles["profiles"][os.environ.get("PREFECT_PROFILE") or profiles["active"]]
    except (OSError, ValueError, KeyError):
        profile = {}
    return {**profile, **os.environ}
