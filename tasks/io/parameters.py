"""Which parameters of a URL or a connection string may be shown.

Any name can hold a secret, so a value is shown only if it is known to be safe. The names of credentials are
listed too, but only to leave them out altogether, and to find a connection string inside other text.
"""

import re
from urllib.parse import unquote_plus

HIDDEN = "***"

# libpq's and ODBC's settings, other than their passwords.
_CONNECTION = (
    "host|hostaddr|port|dbname|user|passfile|service|options|(fallback_)?application_name|client_encoding"
    r"|connect_timeout|tcp_user_timeout|keepalives\w*|target_session_attrs|load_balance_hosts|channel_binding"
    r"|require_auth|requirepeer|requiressl|ssl(mode|cert|key|rootcert|crl|crldir|sni|certmode|negotiation)"
    "|ssl_m(in|ax)_protocol_version|gssencmode|gsslib|krbsrvname"
    "|driver|dsn|server|database|schema|data source|initial catalog|uid|user id|encrypt|charset"
)
# What data portals, Socrata, OData and download links call the choice of rows, columns and format.
_DATA = (
    r"\$?(select|where|filter|order(by)?|group(by)?|limit|offset|top|skip|format|query)|q|sort|page|fields"
    "|columns?|export|download|dl|raw|output|outputsize|datatype|type|accesstype|function|lang|units?|tz"
    "|g?id|version(id)?|snapshot|ref|file(name)?|path|prefix|name|dataset|table|sheet|series(_id)?"
    "|(symbol|ticker|station|site|sensor|variable|parameter|region|country|city|zone)s?"
    r"|lat(itude)?|lon(gitude)?|interval|freq(uency)?|range|period\d?|hourly|daily|events"
    "|(start|end)(_?(date|time))?|from|to|since|until|date|year|month|day|timezone"
)
_SAFE_NAME = re.compile(f"{_CONNECTION}|{_DATA}", re.IGNORECASE)
# Too plain to be a key: a small number, a date or a switch.
_SAFE_VALUE = re.compile(
    r"-?\d{1,4}(\.\d{1,6})?|\d{4}-\d\d(-\d\d)?([T ][\d:.]+Z?)?|true|false|", re.IGNORECASE
)
_CREDENTIAL = re.compile(
    r".*(key|token|secret|password|passwd|passphrase|signature|credentials?|odbc_connect)"
    r"|(.*[\W_])?(pass|pwd?|pin|otp|auth|authorization|bearer|jwt|hmac|sas|j?session(id)?|appid)",
    re.IGNORECASE,
)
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

# Narrower than `_CREDENTIAL`, since `key=` and `base_token=` also name partitions and compare columns in SQL.
CREDENTIAL_SETTING = re.compile(
    r"(?<![\w/\\])(\w*passw(or)?d|pwd|odbc_connect|sharedaccess\w+|client_?secret"
    r"|(access|auth|api|session|refresh|motherduck)_?token|(account|access|api|private|secret)_?key"
    r"|(?<=;)\w*(token|key|secret|pass))\s*=",
    re.IGNORECASE,
)
_CONNECTION_SETTING = re.compile(rf"(?:{_CONNECTION})\s*=", re.IGNORECASE)
# A value in ODBC's braces, in quotes (doubled inside SQL), or bare.
_ENCLOSED = r"""\{(?:[^}]|\}\})*+\}|''(?:\\''|\\.|[^'])*+''|'(?:\\.|[^']|'')*+'|"(?:[^"]|"")*+\""""
_SECRET_SETTING = re.compile(
    rf"{CREDENTIAL_SETTING.pattern}\s*(?:(?:{_ENCLOSED})(?![^\s;,)'\"])[; ]?"
    # A bare password may hold anything, so it runs to the next known setting or the closing quote.
    rf"|(?:''|.)*?(?:[;\s]+(?={_CONNECTION_SETTING.pattern})|(?='(?:[\s,);]|$))|$))",
    re.IGNORECASE | re.MULTILINE,
)


def is_known(name: str) -> bool:
    """Whether a parameter of this name is in common use, be it safe or a credential."""
    return bool(_SAFE_NAME.fullmatch(name) or _CREDENTIAL.fullmatch(name))


def unsigned(query: str) -> list[str]:
    """The query's `name=value` pairs, without those that a signature adds."""
    pairs = [(pair.partition("=")[0].lower(), pair) for pair in query.split("&")]
    signing = {added for name, _ in pairs for added in _SIGNATURES.get(name, ())}
    return [
        pair for name, pair in pairs if name not in signing and not name.startswith(("x-amz-", "x-goog-"))
    ]


def safe_query(query: str) -> str:
    """A URL's query without its credentials, and with `HIDDEN` for any value that is not known to be safe."""
    kept, may_continue = [], False
    for pair in unsigned(query):
        written, equals, value = pair.partition("=")
        name, value = unquote_plus(written), unquote_plus(value)
        holds_address = "://" in value or CREDENTIAL_SETTING.search(value)
        if equals and _SAFE_NAME.fullmatch(name) and not holds_address:
            kept.append(pair)
            may_continue = False
        elif _CREDENTIAL.fullmatch(name):
            # After an unescaped & in a password, the rest of it looks like further parameters.
            may_continue = True
        # A bare token has no name, or seems to be one if base64 pads it with =.
        elif value.strip("=") and re.fullmatch(r"[A-Za-z_$.\[\]-]+\d?", name) and not may_continue:
            kept.append(pair if _SAFE_VALUE.fullmatch(value) else f"{written}={HIDDEN}")
    return "&".join(kept)


def is_settings(text: str) -> bool:
    """Whether the text is a connection string such as `host=db dbname=shop` or `Server=db;Pwd=secret`."""
    return bool(
        CREDENTIAL_SETTING.search(text)
        or (_CONNECTION_SETTING.match(text.lstrip()) and re.match(r"[^/]*[;\s]\w+=", text.lstrip()))
    )


def without_secret_settings(text: str) -> str:
    """Any text, less the passwords and keys of the connection strings in it."""
    return _SECRET_SETTING.sub("", text)
