"""Deliver one message to one Apprise URL, with retries, and keep the URL out of every log."""

from __future__ import annotations

import contextlib
import logging
import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import requests

_ATTEMPTS = 4
_FIRST_WAIT_SECONDS, _LONGEST_WAIT_SECONDS = 1.0, 30.0
# These say that the request was not acted on. After a 500 it may have been, so only the next run repeats it.
_BUSY = (408, 429, 502, 503, 504)
# Discord's limit, title included, less room for a mention that the URL adds. Nobody reads a longer alert.
_MOST_CHARACTERS = 1900
_LEAST_CHARACTERS = 80

# Set while a notification is sent. Apprise copies the context to the threads that it sends from.
_responses: ContextVar[list[requests.Response] | None] = ContextVar("responses", default=None)
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Refusal:
    """Why a message did not arrive, as part of a sentence, and how long the service asks us to wait."""

    reason: str
    is_temporary: bool = False
    wait_seconds: float = 0.0


def is_usable(url: str) -> bool:
    with _watching():
        import apprise

        return bool(apprise.Apprise().add(url))


def deliver(url: str, title: str, body: Callable[[int], str], level: str) -> Refusal | None:
    """Return None if the service took the message. `body` writes it in at most so many characters."""
    import tenacity

    backoff = tenacity.wait_exponential(multiplier=_FIRST_WAIT_SECONDS)

    def last(state: Any) -> Refusal:
        return state.outcome.result()

    retrying = tenacity.Retrying(
        retry=tenacity.retry_if_result(lambda refusal: bool(refusal and refusal.is_temporary)),
        wait=lambda state: min(max(backoff(state), last(state).wait_seconds), _LONGEST_WAIT_SECONDS),
        stop=tenacity.stop_after_attempt(_ATTEMPTS),
        retry_error_callback=last,
    )
    return retrying(_attempt, url, title, body, level)


def _attempt(url: str, title: str, body: Callable[[int], str], level: str) -> Refusal | None:
    is_sent = False
    # A service that is down must not fail a published run, or hide why a run failed.
    with _watching() as responses, contextlib.suppress(Exception):
        import apprise

        sender = apprise.Apprise(asset=apprise.AppriseAsset(app_id="graphtide", async_mode=False))
        if not sender.add(url):
            return Refusal("Apprise cannot use it")
        room = min(_MOST_CHARACTERS, sender[0].body_maxlen) - len(title) - len("\r\n")
        kind, text = getattr(apprise.NotifyType, level.upper()), apprise.NotifyFormat.TEXT
        is_sent = bool(sender.notify(body(max(room, _LEAST_CHARACTERS)), title, kind, body_format=text))
    for response in responses:
        # After a 301, 302 or 303 the client asks the new address with GET, and leaves the message behind.
        if response.history and response.request.method != response.history[0].request.method:
            return Refusal(f"it is redirected with HTTP {response.history[0].status_code}")
    if is_sent:
        return None
    if not responses:
        return Refusal("the service did not take it", is_temporary=True)
    status = responses[-1].status_code
    return Refusal(f"the service answered HTTP {status}", status in _BUSY, _retry_after(responses[-1]))


def _retry_after(response: requests.Response) -> float:
    from urllib3.util import Retry

    with contextlib.suppress(Exception):
        return Retry().parse_retry_after(response.headers["Retry-After"])
    return 0.0


@contextlib.contextmanager
def _watching() -> Iterator[list[requests.Response]]:
    """Collect the block's HTTP responses, which Apprise does not return, and drop all that the block logs.

    Any library under Apprise may quote the URL, so the records are dropped at the handlers, whichever logger
    they come from. The requests and records of other threads pass as usual.
    """
    import requests

    def send(session: requests.Session, request: Any, **options: Any) -> requests.Response:
        response = original(session, request, **options)
        if (collected := _responses.get()) is not None:
            collected.append(response)
        return response

    def is_from_elsewhere(record: logging.LogRecord) -> bool:
        return _responses.get() is None

    responses: list[requests.Response] = []
    with _one_at_a_time, contextlib.ExitStack() as undo:
        undo.callback(_responses.reset, _responses.set(responses))
        for handler in _handlers():
            handler.addFilter(is_from_elsewhere)
            undo.callback(handler.removeFilter, is_from_elsewhere)
        original = requests.Session.send
        requests.Session.send = send  # type: ignore[method-assign, assignment]
        undo.callback(setattr, requests.Session, "send", original)
        yield responses


def _handlers() -> set[logging.Handler]:
    loggers = [logging.root, *logging.root.manager.loggerDict.copy().values()]
    handlers = {handler for logger in loggers for handler in getattr(logger, "handlers", ())}
    return handlers | ({logging.lastResort} if logging.lastResort else set())
