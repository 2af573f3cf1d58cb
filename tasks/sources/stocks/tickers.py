"""Normalise tickers, and find them in the names of files and sheets."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath

from graphtide.tasks.io.tables.labels import identifier

_EXTENSIONS = re.compile(r"(?i)(\.(csv|tsv|tab|txt|dat|parquet|pq|xlsx|xlsm|gz|bz2|xz|zip|tar|tgz))+$")
_FILLER = re.compile(
    r"(?i)(historical|history|hist|stock|share|equity|daily|weekly|hourly|intraday|price|quote|data|dataset|"
    r"adjusted|ohlcv?|eod|yahoo|yfinance|export|download|table|copy|full|raw|max|sheet\d*|tabelle\d+|part-?\d+.*)s?"
    r"|historical(data|prices|quotes)"
)
_DATES = re.compile(
    r"[-_ ]+(?:(?:19|20)\d\d(?:[-_]\d\d){0,2}|\d{8,}|\d+(?:y|yr|mo|d|h|min))(?=$|[-_ ])|[ _]*\(.*\)$"
)


def ticker_of(text: str) -> str | None:
    """In upper case, and without the suffix that Stooq gives American shares. NA and TRUE are tickers."""
    return identifier(text).upper().removesuffix(".US") or None


def stem_of(name: str) -> str:
    return _EXTENSIONS.sub("", PurePosixPath(name.replace("\\", "/")).name)


def ticker_in_names(names: Sequence[str], *, is_sheet: bool = False) -> str | None:
    """The ticker in the innermost name that has one: a sheet, a member of an archive, or the file."""
    if not is_sheet and len(names) > 1:
        names = PurePosixPath(names[-1]).parts[-2:] if _ticker_in(names[-1]) or "/" in names[-1] else names
    return next(filter(None, map(_ticker_in, reversed(names))), None)


def _ticker_in(name: str) -> str | None:
    stem = stem_of(name).rpartition("=")[2] if re.match(r"(?i)(ticker|symbol)=", name) else stem_of(name)
    stem = _DATES.sub("", re.sub(r"_us_d$", "", stem))
    stem = re.sub(r"^([a-z0-9]+)_([a-z]{2})_d$", r"\1.\2", stem)  # Stooq: symbol, country, daily.
    words = [word for word in re.split(r"[_ ]+|-(?=[A-Za-z]{4})|(?<=[a-z]{4})-", stem) if word.strip("-")]
    telling = [word for word in words if not _FILLER.fullmatch(word)]
    if not telling:  # DATA and FULL have been tickers.
        return ticker_of(words[0]) if words and words[0].isupper() and len(words[0]) <= 4 else None
    if len(telling) == len(words) or (len(telling[0]) < 4 and telling[0].isdecimal()):
        return None if stem.lower().startswith("part-") else ticker_of(stem)
    return ticker_of("_".join(telling))
