"""Caching, retries and the fallback to a cached copy, for every kind of download."""

from __future__ import annotations

import errno
import hashlib
import logging
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from time import sleep
from typing import Any, Self

import httpx
import tenacity

from graphtide.tasks.common.errors import InputError, TransientError
from graphtide.tasks.common.words import listed
from graphtide.tasks.io.downloads.cache import Entry
from graphtide.tasks.io.downloads.errors import (
    DownloadError,
    NotFoundError,
    OverdueError,
    PermanentError,
    RetryableError,
    UnreachableError,
)
from graphtide.tasks.io.downloads.files import InputFile, Progress
from graphtide.tasks.io.downloads.settings import DownloadSettings
from graphtide.tasks.io.downloads.transfer import Transfer
from graphtide.tasks.io.urls import host_of, identity, redact

_log = logging.getLogger(__name__)

# A live host accepts a connection well within this, even if the first packet is lost twice.
_CONNECT_SECONDS = 4.0
# After this many files in a row have used up their retries, the rest from that host are not tried.
_FAILURES_IN_A_ROW = 2

# Given the record of the cached copy, fill the entry's partial file and return what to record of it.
# Return None instead if the copy is current.
Attempt = Callable[[Mapping[str, Any]], Mapping[str, Any] | None]


@dataclass(frozen=True)
class Outcome:
    """The result of one download: a cached file, or the error that prevented it."""

    shown: str
    entry: Entry
    fault: DownloadError | None = None
    replaced: bool = False
    """Whether the source had changed since an earlier download."""

    @property
    def file(self) -> InputFile:
        return InputFile(self.shown, str(self.entry.path))


class Downloader:
    """Downloads for one run. Use it in a `with` block, and pass on its `warnings`."""

    def __init__(self, cache: Path, settings: DownloadSettings, progress: Progress | None = None) -> None:
        self.settings = settings
        self.progress: Progress = progress or (lambda name, done, total: None)
        self._cache = cache
        self._answered: set[str] = set()
        self._failures: Counter[str] = Counter()
        self._given_up: dict[str, RetryableError] = {}
        self._notes: dict[str, list[str]] = {}

    def __enter__(self) -> Self:
        logging.getLogger("httpx").addFilter(self._redact_log)
        return self

    def __exit__(self, *_: object) -> None:
        logging.getLogger("httpx").removeFilter(self._redact_log)
        if "_client" in vars(self):
            self._client.close()

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(f"{listed(names)}: {note}" for note, names in self._notes.items())

    def entry(self, name: str) -> Entry:
        return Entry(self._cache, name)

    def get(
        self, url: str, name: str, *, published: bool = False, final: bool = False, due: bool = False
    ) -> Outcome:
        """Bring `url` to `name` in the cache, unless the copy there is current.

        A `published` file is part of a data set, so its copy is used even if the server now denies it.
        A `final` one never changes, so its copy is used without asking.
        A `due` one is known to exist, so an answer that it does not is a transient fault.
        """
        entry, origin = self.entry(name), hashlib.sha256(identity(url).encode()).hexdigest()
        transfer = Transfer(
            self._client,
            url,
            entry,
            self.settings,
            lambda done, total: self.progress(entry.path.name, done, total),
            public=published,
        )

        def attempt(record: Mapping[str, Any]) -> Mapping[str, Any] | None:
            known = record if record.get("origin") == origin else {}
            if final and (known or (not entry.record_path.exists() and entry.is_complete())):
                return None
            try:
                fresh = transfer.attempt(known)
            except NotFoundError as fault:
                if due:
                    raise OverdueError(f"{fault} for a file that is long due") from None
                raise
            if fresh and not fresh["checked"]:
                self._note(
                    entry, "the server gave no length, so a download that was cut short would not show."
                )
            return fresh and {**fresh, "origin": origin}

        return self.obtain(redact(url), entry, host_of(url), attempt, published=published)

    def obtain(self, shown: str, entry: Entry, host: str, attempt: Attempt, *, published: bool) -> Outcome:
        """Run `attempt` under the entry's lock and with retries. If it fails, use a complete cached copy."""
        replaced = False
        try:
            try:
                if self.settings.offline:
                    raise UnreachableError("download.offline is set")
                replaced = self._refresh(entry, host, attempt)
            except DownloadError as fault:
                # A refusal of the user's own URL means that the file was removed or access was revoked.
                withdrawn = isinstance(fault, PermanentError) and not published and entry.record()
                if withdrawn or not entry.is_complete():
                    return Outcome(shown, entry, fault)
                if not self.settings.offline:
                    self._note(entry, f"used the copy in the cache, which may be out of date ({fault}).")
        except OSError as error:
            kind = TransientError if error.errno in (errno.ENOSPC, errno.EDQUOT) else InputError
            raise kind(
                f"{shown}: cannot keep it in {entry.path.parent} ({error.strerror}). "
                "Free some space there, or choose another output folder."
            ) from None
        entry.mark_used()
        return Outcome(shown, entry, replaced=replaced)

    def require(self, outcomes: Sequence[Outcome], lead: str = "") -> tuple[InputFile, ...]:
        """The files of `outcomes`, or one error that says which are missing and where to put them."""
        failed = [outcome for outcome in outcomes if outcome.fault]
        if not failed:
            return tuple(outcome.file for outcome in outcomes)
        causes = "; ".join(dict.fromkeys(str(outcome.fault) for outcome in failed))
        is_transient = not self.settings.offline and any(isinstance(o.fault, RetryableError) for o in failed)
        what = failed[0].shown if len(failed) == 1 else f"{len(failed)} files"
        absent = all(isinstance(outcome.fault, NotFoundError) for outcome in failed)
        if is_transient:
            overdue = any(isinstance(outcome.fault, OverdueError) for outcome in failed)
            remedy = "Try again later" + (", set start and end to leave it out" if overdue else "")
        elif self.settings.offline:
            remedy = "Unset download.offline"
        else:
            remedy = "Check the name" if absent else "Check the address and the [download] settings"
        lines = [
            f"{lead or f'Cannot download {what}'}: {causes}. "
            f"{remedy}, or get {'the file' if len(failed) == 1 else 'these files'} another way and run again:"
        ]
        for outcome in failed:
            damage = outcome.entry.damage()
            lines.append(
                f"  put {outcome.shown} at {outcome.entry.path}"
                + (f" (the copy there {damage})" if damage else "")
            )
        raise (TransientError if is_transient else InputError)("\n".join(lines))

    def _refresh(self, entry: Entry, host: str, attempt: Attempt) -> bool:
        with entry.locked():
            try:
                record = entry.record()
                fresh = self._with_retries(entry.path.name, host, lambda: attempt(record))
                return fresh is not None and entry.publish(fresh)
            finally:
                entry.partial.unlink(missing_ok=True)

    def _with_retries(
        self, name: str, host: str, attempt: Callable[[], Mapping[str, Any] | None]
    ) -> Mapping[str, Any] | None:
        if host in self._given_up:
            raise self._given_up[host]
        settings = self.settings
        backoff = tenacity.wait_exponential_jitter(
            settings.backoff_seconds, settings.max_wait_seconds, jitter=settings.backoff_seconds / 4
        )

        def should_stop(state: tenacity.RetryCallState) -> bool:
            fault = _last_error(state)
            if not isinstance(fault, UnreachableError):
                self._answered.add(host)
            retries = settings.retries
            if host not in self._answered:
                # Most likely there is no network. One more try is cheap, unless the first one timed out.
                retries = min(retries, int((state.seconds_since_start or 0) < _CONNECT_SECONDS))
            return state.attempt_number > retries or fault.retry_after > settings.max_wait_seconds

        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(RetryableError),
            stop=should_stop,
            wait=lambda state: max(backoff(state), _last_error(state).retry_after),
            sleep=sleep,
            before_sleep=lambda state: _log.info(
                "%s: %s; trying again in %.0f s", name, _last_error(state), state.upcoming_sleep
            ),
            reraise=True,
        )
        try:
            fresh = retrying(attempt)
        except RetryableError as fault:
            self._failures[host] += 1
            if fault.retry_after:
                fault = RetryableError(
                    f"{fault} and asked for a wait of {fault.retry_after:.0f} s", fault.retry_after
                )
            if (
                isinstance(fault, UnreachableError)
                or fault.retry_after
                or self._failures[host] >= _FAILURES_IN_A_ROW
            ):
                self._given_up[host] = fault
            raise fault from None
        self._answered.add(host)
        self._failures[host] = 0
        return fresh

    def _note(self, entry: Entry, note: str) -> None:
        self._notes.setdefault(note, []).append(entry.path.name)

    @cached_property
    def _client(self) -> httpx.Client:
        seconds = self.settings.timeout_seconds
        try:
            return httpx.Client(
                follow_redirects=True,
                timeout=httpx.Timeout(seconds, connect=min(seconds, _CONNECT_SECONDS)),
                # Lengths and ranges count the bytes sent, which must then be the file's own.
                headers={"User-Agent": "graphtide", "Accept-Encoding": "identity"},
            )
        except (ImportError, ValueError, OSError, httpx.InvalidURL) as error:
            raise InputError(
                f"Cannot set up downloads ({type(error).__name__}). Check HTTPS_PROXY, ALL_PROXY and "
                "SSL_CERT_FILE in the environment. A SOCKS proxy needs the package httpx[socks]."
            ) from None

    def _redact_log(self, record: logging.LogRecord) -> bool:
        """httpx logs each URL in full."""
        if isinstance(record.args, tuple):
            record.args = tuple(
                redact(str(arg)) if isinstance(arg, httpx.URL) else arg for arg in record.args
            )
        return True


def _last_error(state: tenacity.RetryCallState) -> RetryableError:
    fault = state.outcome.exception() if state.outcome else None
    assert isinstance(fault, RetryableError)
    return fault
