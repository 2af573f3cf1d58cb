"""Distinguish URLs from paths, and show them without their secrets."""

import hashlib
import re
from urllib.parse import quote, unquote, urlsplit, urlunsplit

_SCHEME = re.compile(r"[a-z][a-z0-9+.-]+://", re.IGNORECASE)


def is_url(text: str) -> bool:
    return _SCHEME.match(text) is not None


def is_web(text: str) -> bool:
    return text.lower().startswith(("http://", "https://"))


def redact(text: str) -> str:
    """Drop a URL's user and password and, on the web, its query, where signed URLs keep their keys.

    Anything that is not a URL comes back as it is.
    """
    if not is_url(text):
        return text
    scheme, _, rest = text.partition("://")
    # People leave /, ? and # unescaped in passwords, so look past them unless the colon starts a port.
    credentials = re.match(r"[^/?#:]*:(?!\d+(?:[/?#]|$))[^@]*@", rest) if "[" not in rest[:1] else None
    rest = re.sub(r"^[^/?#]*@", "", rest[credentials.end() :] if credentials else rest)
    return f"{scheme}://{re.split('[?#]', rest)[0] if is_web(text) else rest}"


def identity(url: str) -> str:
    """The URL without its login or an expiring signature, which identifies a file on the web."""
    parts = urlsplit(url)
    query = [pair for pair in parts.query.split("&") if not pair.lower().startswith(("x-amz-", "x-goog-"))]
    return urlunsplit((parts.scheme, host_of(url), parts.path, "&".join(query), ""))


def host_of(url: str) -> str:
    return urlsplit(url).netloc.rpartition("@")[2].lower()


def below(base: str, path: str) -> str:
    """The URL of `path` under `base`. A query on `base`, such as an access token, stays at the end."""
    parts = urlsplit(base)
    return urlunsplit(parts._replace(path=f"{parts.path.rstrip('/')}/{quote(path)}"))


def is_valid(url: str) -> bool:
    """Whether a web address has a host that can be looked up, and a port that is a number."""
    try:
        parts = urlsplit(url)
        return (
            is_web(url)
            and url.isprintable()
            and bool((parts.hostname or "").encode("idna"))
            and parts.port != 0
        )
    except ValueError:
        return False


def cache_name(url: str) -> str:
    """Where a URL's file goes in the cache. It keeps its own name, which may hold a ticker or a month."""
    name = unquote(urlsplit(url).path.rstrip("/").rpartition("/")[2])
    name = re.sub(r'[\x00-\x1f/\\:*?"<>|]', "_", name).encode()[-200:].decode(errors="ignore").strip(". ")
    return f"web/{hashlib.sha256(identity(url).encode()).hexdigest()[:16]}/{name or 'download'}"
