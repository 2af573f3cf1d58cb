"""Send an outcome to Slack, Teams, mail or a webhook, through Apprise.

The URLs hold tokens, so a message names one only by its position and its scheme.
"""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterator
from types import ModuleType

from graphtide.flows.config.operation import Occasion, ReportingSettings
from graphtide.flows.outcomes.outcome import Job, Outcome
from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.words import counted
from graphtide.tasks.io.urls import redact

_MOST_REMARKS = 10


def check_urls(settings: ReportingSettings) -> None:
    """Refuse a URL that Apprise cannot use now, rather than on the day that a run fails."""
    for label, url in _labelled(settings):
        with _apprise() as apprise:
            if not apprise.Apprise().add(url):
                raise InputError(
                    f"notify: Apprise cannot use {label}. Check it against Apprise's list of services; "
                    "a plain webhook is json://HOST/PATH, or jsons:// for HTTPS."
                )


def notify(job: Job, outcome: Outcome) -> list[str]:
    """Send one message to each URL if the outcome calls for it. Return a warning for each that failed."""
    headlines = _headlines(outcome)
    if not job.reporting.notify or not headlines.keys() & set(job.reporting.notify_on):
        return []
    title = f"graphtide {job.name}: {', '.join(headlines.values())}"
    level = "failure" if outcome.error else "warning" if len(headlines) > 1 else "success"
    body = _body(job, outcome)
    return [
        f"The notification to {label} was not delivered. Check the URL, and that the service answers."
        for label, url in _labelled(job.reporting)
        if not _send(url, title, body, level)
    ]


def _headlines(outcome: Outcome) -> dict[Occasion, str]:
    """The occasions that an outcome gives, each with its part of the title."""
    if outcome.status == "unchanged":
        return {}
    if outcome.status == "gate_failed":
        return {"gate": "a quality gate failed"}
    if outcome.status != "published":
        return {"failure": "failed"}
    headlines: dict[Occasion, str] = {"published": "published"}
    if outcome.findings:
        headlines["findings"] = counted(len(outcome.findings), "finding")
    if outcome.changed_beyond_noise:
        headlines["changes"] = "changes beyond noise"
    return headlines


def _body(job: Job, outcome: Outcome) -> str:
    lines = [outcome.error] if outcome.error else []
    if outcome.period:
        lines.append("Period: {} to {}".format(*outcome.period))
    if outcome.verdict:
        lines.append(f"Verdict: {outcome.verdict}")
    if outcome.changes:
        from graphtide.flows.runtime.summary import describe_changes

        lines.append(f"Changes: {describe_changes(outcome.changes)}")
    remarks = [text for text in outcome.news if text not in (outcome.error or "")]
    lines += [f"- {text}" for text in remarks[:_MOST_REMARKS]]
    if len(remarks) > _MOST_REMARKS:
        lines.append(f"- and {len(remarks) - _MOST_REMARKS:,} more")
    if outcome.run:
        lines.append(f"Report: {redact(outcome.run)}/report.html")
    elif job.out:
        lines.append(f"Output folder: {job.out}")
    return "\n".join(lines)


def _send(url: str, title: str, body: str, level: str) -> bool:
    # A service that is down must not fail a published run, or hide why a run failed.
    with contextlib.suppress(Exception), _apprise() as apprise:
        sender = apprise.Apprise(asset=apprise.AppriseAsset(app_id="graphtide", async_mode=False))
        kind, text = getattr(apprise.NotifyType, level.upper()), apprise.NotifyFormat.TEXT
        return bool(sender.add(url) and sender.notify(body, title, notify_type=kind, body_format=text))
    return False


def _labelled(settings: ReportingSettings) -> list[tuple[str, str]]:
    urls = [secret.get_secret_value() for secret in settings.notify]
    return [(f"URL {number} ({url.partition('://')[0]}://)", url) for number, url in enumerate(urls, 1)]


@contextlib.contextmanager
def _apprise() -> Iterator[ModuleType]:
    """Apprise, with its log and that of its HTTP client turned off, because both quote URLs."""
    import apprise

    loggers = [logging.getLogger(name) for name in ("apprise", "urllib3.connectionpool")]
    before = [logger.disabled for logger in loggers]
    for logger in loggers:
        logger.disabled = True
    try:
        yield apprise
    finally:
        for logger, disabled in zip(loggers, before, strict=True):
            logger.disabled = disabled
