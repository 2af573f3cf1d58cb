"""Normalise the names in cells and headers, so that names that look the same are equal."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable

import pandas as pd

_UNSEEN = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\ufeff]")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
MISSING = frozenset({"", "na", "n/a", "#n/a", "#n/a n/a", "nan", "null", "none", "<na>", "\\n", "-", "--"})


def tidy(text: str) -> str:
    """Remove control characters and extra spaces, and normalise accents (NFC) and full-width letters."""
    return " ".join(unicodedata.normalize("NFC", _UNSEEN.sub("", text).translate(_FULL_WIDTH)).split())


def identifier(text: str) -> str:
    """As `tidy`, and undo what storage did to an id: `237.0` is 237, and `'0042` and `="0042"` are 0042."""
    text = tidy(text)
    if guarded := re.fullmatch(r"""['`](\d[\w.]*)'?|="(.*)\"""", text):
        text = guarded[1] or guarded[2]
    if re.fullmatch(r"-?\d+[.,]0{1,2}|-?\d+\.0+", text):
        return re.split("[.,]", text)[0]
    if re.fullmatch(r"\d+,\d\d?", text):  # 4200.15, saved where the decimal mark is a comma.
        return text.replace(",", ".")
    if re.fullmatch(r"\d\.\d+[eE]\+?\d\d?", text) and float(text).is_integer():
        return str(int(float(text)))
    return text


def as_number(text: str) -> str:
    """An id as a spreadsheet saves it, without padding zeros: 007 is 7, and 4200.10 is 4200.1."""
    if not (match := re.fullmatch(r"0*([0-9]+?)(?:[.,]([0-9]*?)0*)?", text)):
        return text
    return f"{match[1]}.{match[2]}" if match[2] else match[1]


def restored_ids(ids: Iterable[str]) -> dict[str, str]:
    """Map each id that a spreadsheet may have made of exactly one other id to that one."""
    originals, present = defaultdict(list), set(ids)
    for text in present:
        if (number := as_number(text)) != text and number in present:
            originals[number].append(text)
    return {number: texts[0] for number, texts in sorted(originals.items()) if len(texts) == 1}


def key(text: str) -> str:
    """Letters and digits alone, in lower case and without accents: what names are matched by."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def respell(values: pd.Series, spell: Callable[[str], str | None]) -> pd.Series:
    """Apply `spell` once to each distinct value. Nulls stay null, and the result is categorical."""
    codes, distinct = pd.factorize(values)
    spelled = pd.Categorical([*map(spell, distinct), None])
    return pd.Series(spelled[codes], index=values.index)
