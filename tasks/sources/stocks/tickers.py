"""Normalise tickers, and find them in the names of files and sheets."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath

from graphtide.tasks.io.tables.labels import identifier
from graphtide.tasks.sources.stocks.options import fold_case

_EXTENSIONS = re.compile(
    r"(?i)(\.(csv|tsv|tab|txt|dat|parquet|pq|xlsx|xlsm|gz|bz2|xz|zst|zip|tar|tgz"
    r"|snappy|arrow|feather|ipc|orc|jsonl?|ndjson))+$"
)
# The names that Spark, DuckDB, Hive and pandas give to the files of a table.
_MACHINE_MADE = re.compile(
    r"(?i)part[-._]\d.*|data_\d+|\d{6}_0|[0-9a-f]{32}(-\d+)?|[0-9a-f]{8}(-[0-9a-f]{4}){3}-.*"
)
_FILLER = re.compile(
    r"(?i)(historical|history|hist|stock|share|equity|daily|day|weekly|hourly|intraday|price|quote|data|dataset|"
    r"adjusted|ohlcv?|eod|yahoo|yfinance|export|download|table|copy|full|raw|max|sheet\d*|tabelle\d+|part-?\d+.*)s?"
    r"|historical(data|prices|quotes)"
)
_DATES = re.compile(
    r"[-_ ]+(?:(?:19|20)\d\d(?:[-_]\d\d){0,2}|"
    r"\d{8,}|20[12]\d(?:0[1-9]|1[012])|\d+(?:yr?|mo|[wdhms]|min))(?=$|[-_ ])|[ _]*\(.*\)$"
)


def written_ticker(text: str) -> str | None:
    """Without what Stooq and Bloomberg add to American shares. NA and TRUE are tickers."""
    return re.sub(r"(?i)\.US$|( US)? Equity$", "", identifier(text)) or None


def ticker_of(text: str) -> str | None:
    ticker = written_ticker(text)
    return ticker and fold_case(ticker)


def stem_of(name: str) -> str:
    return _EXTENSIONS.sub("", PurePosixPath(name.replace("\\", "/")).name)


def ticker_in_names(names: Sequence[str], *, is_sheet: bool = False) -> str | None:
    """The ticker in the innermost name that has one: a sheet, a member of an archive, or the file."""
    if not is_sheet and len(names) > 1:
        names = PurePosixPath(names[-1]).parts[-2:] if _ticker_in(names[-1]) or "/" in names[-1] else names
    return next(filter(None, map(_ticker_in, reversed(names))), None)


def _ticker_in(name: str) -> str | None:
    if _MACHINE_MADE.fullmatch(stem_of(name)):
        return None
    stem = _DATES.sub("", re.sub(r"_us_d$", "", stem_of(name)))
    stem = re.sub(r"^([a-z0-9]+)_([a-z]{2})_d$", r"\1.\2", stem)  # Stooq: symbol, country, daily.
    words = [word for word in re.split(r"[_ ]+|-(?=[A-Za-z]{4})|(?<=[a-z]{4})-", stem) if word.strip("-")]
    telling = [word for word in words if not _FILLER.fullmatch(word)]
    if not telling:  # DATA and FULL have been tickers.
        return ticker_of(words[0]) if words and words[0].isupper() and len(words[0]) <= 4 else None
    if len(telling) == len(words) or (len(telling[0]) < 4 and telling[0].isdecimal()):
        return ticker_of(stem)
    return ticker_of("_".join(telling))
