"""Distinguish URLs from paths, and show them without their secrets."""

import hashlib
import re
from typing import Any
from urllib.parse import quote, unquote, urlsplit, urlunsplit

_SCHEME = re.compile(r"[a-z][a-z0-9+.-]+://", re.IGNORECASE)
_URL_IN_TEXT = re.compile(r"""\b[a-z][a-z0-9+.-]+://(?:(?!::[a-z])[^\s'"<>])*(?<![.,:;)])""", re.IGNORECASE)
# As in PostgreSQL's `host=db password=secret`.
_PASSWORD_SETTING = re.compile(r"(?<![^\s'])password=(?:'[^']*'|[^\s']+) ?")
# Here the part before @ names a container or an account. Elsewhere it may be a token.
_SCHEMES_WITH_PUBLIC_USER = {
    "abfs", "abfss", "az", "wasb", "wasbs", "oci", "ftp", "sftp", "ssh", "smb", "hdfs", "webhdfs",
    "postgres", "postgresql",
}  # fmt: skip
# The parameter that holds a signature, and all that come with it. Those of S3's version 4 have a prefix.
_SIGNATURES = {
    # S3's version 2, which boto3 uses by default, CloudFront and Google Cloud Storage.
    "signature": ("signature", "expires", "awsaccesskeyid", "googleaccessid", "key-pair-id", "policy"),
    # Azure's shared access signatures.
    "sig": (
        "sig", "sv", "ss", "srt", "sr", "sp", "st", "se", "si", "sip", "spr", "sdd", "ses",
        "skoid", "sktid", "skt", "ske", "sks", "skv", "saoid", "suoid", "scid",
    ),
}  # fmt: skip
# A parameter is secret if a word of its name says so, or if its value looks random and is not an id.
_SECRET_WORD = re.compile(
    r"(?!sslkey)[a-z]*(key|token|secret|password|passwd|signature|credentials?)"
    r"|pass|pwd?|auth|authorization|bearer|jwt|hmac|sas|session|sessionid|appid"
)
_DATA_WORD = re.compile(r"g?id|uuid|version(id)?|ref|file(name)?|path|prefix|name|dataset|table|host|dbname")
_RANDOM_TEXT = re.compile(r"(?=.*\d)(?=.*[A-Za-z])(?=.*[A-Za-z0-9]{12})[\w+/=.~-]{16,}")


def is_url(text: str) -> bool:
    return _SCHEME.match(text) is not None


def is_web(text: str) -> bool:
    return text.lower().startswith(("http://", "https://"))


def is_postgres(text: str) -> bool:
    """SQLAlchemy's forms, such as postgresql+psycopg://, count too."""
    return re.match(r"postgres(ql)?(\+\w+)?://", text, re.IGNORECASE) is not None


def redact(text: str) -> str:
    """Drop a URL's password, tokens and signature, and keep all that says which data it names.

    Anything that is not a URL comes back as it is.
    """
    if not is_url(text):
        return text
    scheme, login, rest = split_login(text)
    user = login.partition(":")[0] if scheme.lower().partition("+")[0] in _SCHEMES_WITH_PUBLIC_USER else ""
    path, mark, query = (rest.partition("#")[0] if is_web(text) else rest).partition("?")
    # Off the web, a question mark with no parameter after it is a glob character.
    if is_web(text) or "=" in query:
        query = "&".join(pair for pair in _unsigned(query) if not _is_secret(pair))
        mark = "?" if query else ""
    return f"{scheme}://{user}{'@' if user else ''}{path}{mark}{query}"


def redact_within(text: str) -> str:
    """Redact a URL, or else each URL and connection string inside a text such as a message or a query."""
    if is_url(text) and not re.search(r"\s|::[a-z]", text):
        return redact(text)
    return _PASSWORD_SETTING.sub("", _URL_IN_TEXT.sub(lambda found: redact(found[0]), text))


def redact_values(value: Any) -> Any:
    """A copy of nested settings with every text in them redacted."""
    if isinstance(value, dict):
        return {key: redact_values(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [redact_values(part) for part in value]
    return redact_within(redact(value)) if isinstance(value, str) else value


def split_login(url: str) -> tuple[str, str, str]:
    """A URL's scheme, its `user:password` (which may be empty), and the rest from the host on."""
    scheme, _, rest = url.partition("://")
    # People leave /, ? and # unescaped in passwords, so look past them unless the colon starts a port.
    login = re.match(r"(?!\[)(?:[^/?#:]*:(?!\d+(?:[/?#,]|$))[^@]*@)?(?:[^/?#]*@)?", rest)
    end = login.end() if login else 0
    # A database's name holds no @, so one before the parameters still belongs to the password.
    if end and is_postgres(url) and (more := re.match(r"(?:(?!\?\w+=).)*@", rest[end:])):
        end += more.end()
    return scheme, rest[:end].removesuffix("@"), rest[end:]


def identity(url: str) -> str:
    """The URL without its login or an expiring signature, which identifies a file on the web."""
    parts = urlsplit(url)
    return urlunsplit((parts.scheme, host_of(url), parts.path, "&".join(_unsigned(parts.query)), ""))


def _unsigned(query: str) -> list[str]:
    """The query's `name=value` pairs, without those that a signature adds."""
    pairs = [(pair.partition("=")[0].lower(), pair) for pair in query.split("&")]
    signing = {added for name, _ in pairs for added in _SIGNATURES.get(name, ())}
    return [
        pair for name, pair in pairs if name not in signing and not name.startswith(("x-amz-", "x-goog-"))
    ]


def _is_secret(pair: str) -> bool:
    name, equals, value = unquote(pair).partition("=")
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    if any(_SECRET_WORD.fullmatch(word) for word in words):
        return True
    names_data = bool(words) and _DATA_WORD.fullmatch(words[-1])
    return not names_data and _RANDOM_TEXT.fullmatch(value if equals else name) is not None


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
