"""Tell URLs from paths, and show them without their secrets."""

import re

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
