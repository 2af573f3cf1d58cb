"""Distinguish URLs from paths, and show them without their secrets."""

import hashlib
import os
import re
from typing import Any
from urllib.parse import quote, unquote, urlsplit, urlunsplit

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io import parameters
from graphtide.tasks.io.parameters import HIDDEN

_SCHEME = re.compile(r"[a-z][a-z0-9+._-]{1,40}://", re.IGNORECASE)
_URL_IN_TEXT = re.compile(
    # In quotes, as in SQL, a URL ends at the closing one.
    rf"(?<=')(?:\w+::?)*{_SCHEME.pattern}(?:[^'\n]|'')*+(?=')"
    # Elsewhere it ends at a space or a quote, unless that lies between a login's colon and its @.
    rf"""|\b{_SCHEME.pattern}(?:[^\s/:]*:(?!\s|\d+[/:\s])(?:(?!://|[,.] )[^@\n])*@)?[^\s'"<>]*(?<![.,:;)])""",
    re.IGNORECASE,
)
# fsspec's chains, as in zip://a.csv::s3://bucket/a.zip.
_CHAIN_LINK = re.compile(rf"::(?={_SCHEME.pattern})", re.IGNORECASE)
# No user is named like these hosts, so a colon after one starts a port and not a password.
_CERTAIN_HOST = re.compile(r"(localhost|\d+(\.\d+){3}|\[[\da-f:.]+\])(:\d+)?", re.IGNORECASE)
# Here the part before @ names a container or an account. Elsewhere it may be a token.
_SCHEMES_WITH_PUBLIC_USER = {
    "abfs", "abfss", "az", "wasb", "wasbs", "oci", "ftp", "sftp", "ssh", "smb", "hdfs", "webhdfs",
    "postgres", "postgresql",
}  # fmt: skip
# A shorter part of a secret would turn up by chance inside other words.
_SHORTEST_FRAGMENT = 4
# These go with their values, but a message needs them.
_NAMES_OF_SECRETS = {"password", "token", "key", "odbc", "connect"}


def is_url(text: str) -> bool:
    return _SCHEME.match(text) is not None


def is_web(text: str) -> bool:
    return text.lower().startswith(("http://", "https://"))


def is_postgres(text: str) -> bool:
    """SQLAlchemy's forms, such as postgresql+psycopg://, count too."""
    return re.match(r"postgres(ql)?(\+\w+)?://", text, re.IGNORECASE) is not None


def is_connection_string(text: str) -> bool:
    """Whether this is no URL or existing path, but another way to write an address with its login.

    Examples are `Server=db;Pwd=secret`, `jdbc:postgresql://db/shop` and `ann:secret@db/shop`.
    """
    has_login = re.match(r"\s*[\w.@+-]{2,}:.*(@|://)|\s+\S+://", text, re.DOTALL)
    return not is_url(text) and bool(has_login or parameters.is_settings(text)) and not os.path.lexists(text)


def refuse_unusable(text: str) -> None:
    """Stop a connection string before it is taken for a path, and an address that has lost its secrets."""
    if is_connection_string(text):
        raise InputError(
            "A path looks like a connection string, which graphtide does not read. It is not shown here, "
            "since it may hold a password. Write PostgreSQL's address as postgresql://user@host:port/name, "
            "and give other data as a file or a URL."
        )
    if is_url(text) and re.search(rf"[/=]{re.escape(HIDDEN)}(@|&|$)", text):
        raise InputError(
            f"{redact(text)}: {HIDDEN} stands for a part of the address that was not saved, "
            "since it may be a secret. Put that part back."
        )


def redact(text: str) -> str:
    """An address with only what is known to be safe: its host, its path, and what chooses the data.

    A path comes back as it is.
    """
    if not is_url(text):
        return HIDDEN if is_connection_string(text) else text
    return "::".join(map(_redact_url, _CHAIN_LINK.split(text)))


def _redact_url(url: str) -> str:
    # JDBC and ODBC append their settings with semicolons.
    url = re.split(rf"[;\s]+(?={parameters.CREDENTIAL_SETTING.pattern})", url, flags=re.IGNORECASE)[0]
    scheme, login, rest = split_login(url)
    user = login.partition(":")[0]
    if scheme.lower().partition("+")[0] not in _SCHEMES_WITH_PUBLIC_USER or re.search(r"[/?#\s]", user):
        user = ""
    # Both readings hold if the login could be a host and a path. Nothing that either one hides is shown.
    if login == HIDDEN or (not is_postgres(url) and re.match(r"([^/?#]*@)?[^/?#:@]*(:\d+)?[/?#]", login)):
        user = HIDDEN
    if re.search(r"\?.*=", login) and (user == HIDDEN or re.search(r"/.*\?.*=", login)):
        return f"{scheme}://{HIDDEN}"
    # Off the web, a question mark that starts no parameter is a glob character.
    start = r"\?" if is_web(url) else r"\?(?=[^/?*]*=)"
    path, *query = re.split(start, rest.partition("#")[0] if is_web(url) else rest, maxsplit=1)
    kept = parameters.safe_query("".join(query))
    return f"{scheme}://{user}{'@' if user else ''}{path}{'?' if kept else ''}{kept}"


def redact_within(text: str) -> str:
    """Redact each URL and connection string inside a text such as a message or a query."""
    if is_url(text) and not re.search(r"\s", text):
        return redact(text)
    return parameters.without_secret_settings(_URL_IN_TEXT.sub(_redact_found, text))


def _redact_found(found: re.Match[str]) -> str:
    start = _SCHEME.search(found[0])
    assert start
    return found[0][: start.start()] + redact(found[0][start.start() :])


def redact_values(value: Any) -> Any:
    """A copy of nested settings with every text in them redacted."""
    if isinstance(value, dict):
        return {key: redact_values(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [redact_values(part) for part in value]
    if isinstance(value, str):
        return redact(value) if is_url(value) else redact_within(value)
    return value


def redact_quoted(message: str, *sources: str) -> str:
    """A library's message about some addresses or queries, less every word that redaction takes from them.

    A library that misreads a password quotes its pieces as a port, a host or a bucket.
    """

    def words(text: str) -> set[str]:
        return set(re.findall(r"[^\W_]+", f"{text} {unquote(text)}".lower()))

    secret = {word for source in sources for word in words(source) - words(redact_values(source))}
    message = redact_within(message)
    for word in sorted(secret - _NAMES_OF_SECRETS, key=lambda word: (-len(word), word)):
        pattern = word if len(word) >= _SHORTEST_FRAGMENT else rf"(?<![^\W_]){word}(?![^\W_])"
        message = re.sub(pattern, HIDDEN, message, flags=re.IGNORECASE)
    return message


def split_login(url: str) -> tuple[str, str, str]:
    """A URL's scheme, its `user:password` (which may be empty), and the rest from the host on.

    People leave / ? # and @ unescaped in passwords, and `ann:2024/x@db` starts just like a host and its
    port. So the login runs to the last @ before the parameters, unless the URL surely starts with its host.
    """
    scheme, _, rest = url.partition("://")
    authority = re.split(r"[/?#]", rest)[0]
    host = authority.rpartition("@")[2]
    # On the web, a token may stand for the whole login, with no colon. A database's name holds no @.
    is_plain = ":" not in authority and ("." in host or not is_web(url))
    if is_plain or (_CERTAIN_HOST.fullmatch(host) and not is_postgres(url)):
        end = len(authority)
    else:
        names = re.finditer(r"[?&]([\w$.-]+)=", rest)
        known = (name for name in names if "?" in rest[: name.end()] and parameters.is_known(name[1]))
        end = next((name.start() for name in known), len(rest))
    login, at, _ = rest[:end].rpartition("@")
    return scheme, login, rest[len(login + at) :]


def identity(url: str) -> str:
    """The URL without its login or an expiring signature, which identifies a file on the web."""
    parts = urlsplit(url)
    query = "&".join(parameters.unsigned(parts.query))
    return urlunsplit((parts.scheme, host_of(url), parts.path, query, ""))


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
            # A client would take the user for the host, and never send what follows the #.
            and "#" not in split_login(url)[1]
        )
    except ValueError:
        return False


def cache_name(url: str) -> str:
    """Where a URL's file goes in the cache. It keeps its own name, which may hold a ticker or a month."""
    path = split_login(redact(url))[2].partition("?")[0].partition("/")[2]
    name = unquote(path.rstrip("/").rpartition("/")[2])
    name = re.sub(r'[\x00-\x1f/\\:*?"<>|]', "_", name).encode()[-200:].decode(errors="ignore").strip(". ")
    return f"web/{hashlib.sha256(identity(url).encode()).hexdigest()[:16]}/{name or 'download'}"
