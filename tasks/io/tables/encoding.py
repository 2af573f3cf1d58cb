"""Work out how a text file is encoded."""

import codecs
import re
import unicodedata
from pathlib import Path

from graphtide.tasks.io.tables.errors import NotDataError

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The code pages in which Windows and spreadsheets save text. Rarer ones would only attract wrong guesses.
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "cp950", "gb2312", "euc_kr"]
# These supersets accept nearly any bytes, so each is detected through its stricter subset.
_SUPERSETS = {"gb2312": "gb18030", "euc_kr": "cp949"}
# A single consonant, a common vowel, and perhaps one of six final consonants.
_USUAL_SYLLABLE = re.compile(
    "[\u1100\u1102\u1103\u1105-\u1107\u1109\u110b\u110c\u110e-\u1112][^\u1164\u116b\u1170]"
    "[\u11a8\u11ab\u11af\u11b7\u11b8\u11bc]?"
)
_EVIDENCE_WORDS = 2_000
UTF8 = "utf-8-sig"
# An error handler for UTF-8 files that someone has also edited in a Windows code page.
STRAY_BYTES = "graphtide-stray-bytes"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(STRAY_BYTES, _as_western)


def evident_encoding(path: Path, given: str | None) -> str | None:
    """The encoding that the start of the file shows, or else the `given` one."""
    with path.open("rb") as file:
        start = file.read(4096)
    for mark, encoding in BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    if start.startswith(codecs.BOM_UTF8):
        return UTF8
    if given:
        return given
    for encoding, high, low in (
        ("utf-16-le", start[1::2], start[::2]),
        ("utf-16-be", start[::2], start[1::2]),
    ):
        if high.count(0) > 0.7 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > 0.05 * len(start):
        raise NotDataError(
            "it is not a table. Give CSV, Parquet, Arrow, JSON Lines or xlsx, plain or packed."
        )
    return None


def guess_encoding(path: Path) -> tuple[str, str | None]:
    """The likeliest encoding of the whole file, and a word that rests on the guess if it is one."""
    words = _foreign_words(path)
    invalid = [word for word in words if not _is_valid(word, "utf-8")]
    if not invalid:
        return UTF8, None
    if 2 * len(invalid) <= len(words):
        return UTF8, invalid[0].decode("utf-8", STRAY_BYTES)
    encoding = _code_page(b"\n".join(words))
    return encoding, invalid[0].decode(encoding, "replace")


def _foreign_words(path: Path) -> list[bytes]:
    words: set[bytes] = set()
    with path.open("rb") as file:
        while len(words) < _EVIDENCE_WORDS and (chunk := file.read(2**20) + file.readline(2**16)):
            if not chunk.isascii():
                fields = set(re.split(rb'[\x00-\x1f,;"]', chunk))
                words.update(field for field in fields if not field.isascii())
    return sorted(words)


def _is_valid(text: bytes, encoding: str) -> bool:
    return "\ufffd" not in text.decode(encoding, "replace") or "\ufffd".encode() in text


def _code_page(text: bytes) -> str:
    # Western accents stand alone or in pairs among plain letters; other scripts come in longer runs.
    if not re.search(rb"[\x80-\xff]{3}", text):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(text, cp_isolation=_CODE_PAGES).best()
    if best and best.encoding in ("euc_kr", "gb2312", "cp950") and _is_valid(text, "gb2312"):
        return "cp949" if _is_korean(text.decode("euc_kr", "replace")) else "gb18030"
    return _SUPERSETS.get(best.encoding, best.encoding) if best else "cp1252"


def _is_korean(text: str) -> bool:
    """Chinese shares its bytes with Korean, but read as Korean it is full of rare syllables."""
    letters = [letter for letter in text if not letter.isascii()]
    usual = sum(bool(_USUAL_SYLLABLE.fullmatch(unicodedata.normalize("NFD", letter))) for letter in letters)
    return usual > 0.8 * len(letters)
