"""The HTTP side of one download."""

from __future__ import annotations

import gzip
import re
import time
import zlib
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any

import httpx

from graphtide.tasks.io.downloads.cache import Entry, looks_complete
from graphtide.tasks.io.downloads.errors import (
    DownloadError,
    NotFoundError,
    PermanentError,
    RetryableError,
    UnreachableError,
)
from graphtide.tasks.io.downloads.settings import DownloadSettings

# A slower transfer never reaches the read timeout, but would not finish in any useful time either.
_MIN_BYTES_PER_SECOND = 200
_WEB_PAGE = re.compile(rb"(\xef\xbb\xbf)?\s*<(!doctype html|html|head)[\s>]", re.IGNORECASE)


class Transfer:
    """Fills an entry's partial file. A retry resumes where the last attempt stopped."""

    def __init__(
        self,
        client: httpx.Client,
        url: str,
        entry: Entry,
        settings: DownloadSettings,
        progress: Callable[[int, int | None], None],
        *,
        public: bool = False,
    ) -> None:
        """A `public` file needs no credentials, so a refusal of it is a block that will pass."""
        self._public = public
        self._client, self._url, self._entry = client, url, entry
        self._settings, self._progress = settings, progress
        self._version: str | None = None
        self._total: int | None = None

    def attempt(self, known: Mapping[str, Any]) -> dict[str, Any] | None:
        """Return what to record of the new file, or None if the one that `known` describes is current."""
        held = self._entry.partial.stat().st_size if self._version and self._entry.partial.exists() else 0
        wanted = {"Range": f"bytes={held}-", "If-Range": self._version} if held else _conditions(known)
        headers = {name.encode(): value.encode() for name, value in wanted.items() if value}
        try:
            with self._client.stream("GET", self._url, headers=headers) as response:
                if response.status_code == httpx.codes.NOT_MODIFIED and headers and not held:
                    return None
                self._receive(response, self._offset(response, held))
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise _download_error(error, self._settings.timeout_seconds) from None
        framed = self._total is not None or "chunked" in response.headers.get("Transfer-Encoding", "").lower()
        return {
            "etag": response.headers.get("ETag"),
            "last_modified": _reliable_last_modified(response.headers),
            "checked": self._check(response) or framed or "Content-Length" in response.headers,
        }

    def _offset(self, response: httpx.Response, held: int) -> int:
        """Where in the file the response's body begins."""
        if held and response.status_code in (
            httpx.codes.PARTIAL_CONTENT,
            httpx.codes.REQUESTED_RANGE_NOT_SATISFIABLE,
        ):
            rest = f"bytes {held}-{(self._total or 0) - 1}/{self._total}"
            if (
                response.headers.get("Content-Range") == rest
                and response.headers.get("ETag") == self._version
            ):
                return held
            self._version = None
            raise RetryableError("the server could not resume the transfer")
        if response.status_code not in (httpx.codes.OK, httpx.codes.NON_AUTHORITATIVE_INFORMATION):
            if self._public and _is_block(response):
                raise RetryableError(
                    "the server is blocking or limiting requests (403 Forbidden)",
                    _retry_after(response.headers),
                )
            raise _status_error(response)
        length, etag = response.headers.get("Content-Length", ""), response.headers.get("ETag", "")
        self._total = int(length) if length.isdecimal() and not self._is_content_encoded(response) else None
        # Only a strong ETag guarantees the same bytes, which resuming needs.
        self._version = etag if etag.startswith('"') and self._total else None
        return 0

    def _is_content_encoded(self, response: httpx.Response) -> bool:
        """Whether a Content-Encoding must be undone. Stores also set it on .gz files, which stay packed."""
        encoding = response.headers.get("Content-Encoding", "identity")
        return encoding != "identity" and not self._entry.path.name.lower().endswith(".gz")

    def _receive(self, response: httpx.Response, done: int) -> None:
        self._check_size(self._total or 0)
        self._progress(done, self._total)
        since, done_then = time.monotonic(), done
        with self._entry.partial.open("ab" if done else "wb") as stream:
            for chunk in response.iter_bytes() if self._is_content_encoded(response) else response.iter_raw():
                done += len(chunk)
                self._check_size(done)
                stream.write(chunk)
                self._progress(done, self._total)
                if (seconds := time.monotonic() - since) > self._settings.timeout_seconds:
                    if done - done_then < _MIN_BYTES_PER_SECOND * seconds:
                        raise RetryableError(
                            f"the transfer slowed to under {_MIN_BYTES_PER_SECOND} bytes a second"
                        )
                    since, done_then = time.monotonic(), done
        if self._total is None:
            self._progress(done, done)
        elif done != self._total:
            raise RetryableError(f"the transfer ended after {done:,} of {self._total:,} bytes")

    def _check_size(self, size: int) -> None:
        if size > self._settings.max_gigabytes * 1e9:
            raise PermanentError(
                f"it is over {self._settings.max_gigabytes:g} GB; raise download.max_gigabytes"
            )

    def _check(self, response: httpx.Response) -> bool:
        """Refuse what is plainly not the file. Returns whether the content itself shows that it is whole."""
        partial, name = self._entry.partial, self._entry.path.name
        with partial.open("rb") as stream:
            start = stream.read(1024)
        if _WEB_PAGE.match(start):
            raise PermanentError(
                "the server sent a web page, not data; link to the raw file, with no sign-in"
            )
        if not start and self._total == 0:
            raise PermanentError("the file is empty")
        sealed = {b"PK\x03\x04": ".zip", b"PAR1": ".parquet"}.get(start[:4])
        unpacks = start.startswith(b"\x1f\x8b") and "Content-Length" not in response.headers
        if not looks_complete(partial, sealed or name) or (unpacks and not _is_complete_gzip(partial)):
            self._version = None
            raise (PermanentError if self._total else RetryableError)(
                "the download is cut short or in another format"
            )
        return bool(sealed) or unpacks


def _conditions(known: Mapping[str, Any]) -> dict[str, str | None]:
    if known.get("etag"):
        return {"If-None-Match": known["etag"]}
    return {"If-Modified-Since": known.get("last_modified")}


def _reliable_last_modified(headers: httpx.Headers) -> str | None:
    """Last-Modified counts in seconds, so it misses a change in the second in which the file was sent."""
    modified = headers.get("Last-Modified")
    return None if modified == headers.get("Date") else modified


def _is_complete_gzip(path: Path) -> bool:
    try:
        with gzip.open(path) as stream:
            while stream.read(1 << 22):
                pass
    except (gzip.BadGzipFile, EOFError, zlib.error):
        return False
    return True


def _is_block(response: httpx.Response) -> bool:
    """CloudFront's firewall answers 403 with a web page. For an absent file, S3 behind it sends XML."""
    if response.status_code != httpx.codes.FORBIDDEN:
        return False
    if "html" in response.headers.get("Content-Type", "").lower():
        return True
    return _WEB_PAGE.match(next(response.iter_bytes(1024), b"")) is not None


def _status_error(response: httpx.Response) -> DownloadError:
    status = response.status_code
    cause = f"the server answered {status} {httpx.codes.get_reason_phrase(status)}".strip()
    if (
        status in (408, 425, 429)
        or (status >= 500 and status not in (501, 505))
        or "Retry-After" in response.headers
    ):
        return RetryableError(cause, _retry_after(response.headers))
    # S3 and CloudFront answer 403 for a file that is not there.
    return NotFoundError(cause) if status in (403, 404, 410) else PermanentError(cause)


def _retry_after(headers: httpx.Headers) -> float:
    """The seconds that the server asks for. A date is taken on the server's clock, which may be off."""
    value = headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", value):
        return float(value)
    try:
        now = parsedate_to_datetime(headers["Date"]) if "Date" in headers else datetime.now(UTC)
        until = parsedate_to_datetime(value)
    except ValueError:
        return 0.0
    return max(
        (until.replace(tzinfo=until.tzinfo or UTC) - now.replace(tzinfo=now.tzinfo or UTC)).total_seconds(),
        0.0,
    )


def _download_error(error: Exception, timeout_seconds: float) -> DownloadError:
    """The cause in our own words, since a library's text may quote the URL."""
    if isinstance(error, httpx.ConnectError) and "CERTIFICATE_VERIFY_FAILED" in str(error):
        return PermanentError(
            "the server's certificate is not trusted; set SSL_CERT_FILE to your authority's"
        )
    if isinstance(error, httpx.ProxyError):
        return UnreachableError("the proxy could not connect")
    if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout):
        return UnreachableError("no connection to the server")
    if isinstance(error, httpx.TimeoutException):
        return RetryableError(f"the request timed out after {timeout_seconds:g} s")
    if isinstance(error, httpx.TooManyRedirects):
        return PermanentError("the server sent too many redirects")
    if isinstance(error, httpx.InvalidURL | httpx.UnsupportedProtocol):
        return PermanentError("the address, or one that it redirects to, is not valid")
    return RetryableError("the transfer was interrupted")
