"""Send what is new in an outcome to Slack, Teams, mail or a webhook, through Apprise.

The URLs hold tokens, so a message names one only by its position and its scheme.
"""

from __future__ import annotations

import functools
from datetime import date

from graphtide.flows.config.operation import ReportingSettings
from graphtide.flows.outcomes.delivery import deliver, is_usable
from graphtide.flows.outcomes.ledger import Ledger
from graphtide.flows.outcomes.notices import Notice, body_of, notices_of, title_of
from graphtide.flows.outcomes.outcome import Job, Outcome
from graphtide.tasks.common.errors import InputError


def check_urls(settings: ReportingSettings) -> None:
    """Refuse a URL that Apprise cannot use now, rather than on the day that a run fails."""
    for label, url in _labelled(settings):
        if not is_usable(url):
            raise InputError(
                f"notify: Apprise cannot use {label}. Check it against Apprise's list of services; "
                "a plain webhook is json://HOST/PATH, or jsons:// for HTTPS."
            )


def notify(job: Job, outcome: Outcome) -> list[str]:
    """Send each URL one message with what it has not been told. Return a warning for each that failed."""
    if not job.reporting.notify:
        return []
    ledger = Ledger.load(job)
    wanted = job.reporting.occasions
    current = [notice for notice in notices_of(outcome) if notice.occasion in wanted]
    warnings = _send(job, outcome, current, ledger) if current or ledger.undelivered else []
    if outcome.status == "published" and not outcome.is_one_off:
        ledger.forget_delivered()
    ledger.save(job)
    return warnings


def _send(job: Job, outcome: Outcome, current: list[Notice], ledger: Ledger) -> list[str]:
    keys = {notice.key for notice in current}
    earlier = [notice for notice in ledger.undelivered if notice.key not in keys]
    warnings, recipients = [], {url: ledger.recipient(url) for _, url in _labelled(job.reporting)}
    due = {url: ledger.untold(recipient, [*current, *earlier]) for url, recipient in recipients.items()}
    for label, url in _labelled(job.reporting):
        if not (notices := due[url]):
            continue
        body = functools.partial(body_of, job, outcome, notices)
        if refusal := deliver(url, title_of(job, outcome, notices), body, _level(notices)):
            warnings.append(
                f"The notification to {label} was not delivered: {refusal.reason}. "
                "Check the URL, and that the service answers."
            )
        else:
            ledger.mark_told(recipients[url], notices)
    # A gate that still fails gives its notices again by itself.
    news = [*earlier, *(current if outcome.status == "published" else ())]
    ledger.keep_undelivered(news, list(recipients.values()), date.today())
    return warnings


def _level(notices: list[Notice]) -> str:
    occasions = {notice.occasion for notice in notices}
    return (
        "failure"
        if occasions & {"failure", "gate"}
        else "warning"
        if occasions - {"published"}
        else "success"
    )


def _labelled(settings: ReportingSettings) -> list[tuple[str, str]]:
    urls = [secret.get_secret_value() for secret in settings.notify]
    return [(f"URL {number} ({url.partition('://')[0]}://)", url) for number, url in enumerate(urls, 1)]
