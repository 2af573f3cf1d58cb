"""Read numbers however they are written: `$1,234.50`, `1 234,5`, `(12.5)`."""

import re
from collections.abc import Iterable, Sequence
from itertools import zip_longest

from graphtide.tasks.io.tables.labels import MISSING
from graphtide.tasks.io.tables.table import Column, Table, literal

# Wide digits and marks, and the typographic minus and dash, with their plain forms.
_UNUSUAL = "".join(map(chr, [*range(0xFF10, 0xFF1A), 0xFF0E, 0xFF0C, 0xFF0D, 0x2212, 0x2013]))
_USUAL = "0123456789.,---"
_CURRENCIES = "USD|EUR|GBP|GBX|JPY|CHF|CAD|AUD|INR|CNY|HKD|SEK|NOK|DKK|PLN|BRL|RS\\.?|KR|ZŁ"
_ORNAMENT = f"[A-Z]{{0,2}}[$]|[€£¥₹₩₽°'\u2019\\s\u00a0\u202f\u2009]|{_CURRENCIES}"
_ORNAMENTS = re.compile(_ORNAMENT)
_FIGURE = re.compile(r"[-+]?\d[\d.,'\s]*([eE][-+]?\d+)?")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")

_MARK = "decimal mark"
# A few mistyped values cannot build such a lead, so the vote ends there.
_DECISIVE_LEAD = 30


def _shape(decimal: str, group: str) -> str:
    """Digits are grouped in threes or, in Indian notation, in twos before the last three."""
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group}]\d{{2,3}})*[{group}]\d{{3}}|\d*)"
    return rf"[-+]?{whole}(?:[{decimal}]\d*)?(?:E[-+]?\d+)?"


_SHAPES = {"point": _shape(".", ","), "comma": _shape(",", ".")}


class Numbers:
    """SQL that turns the given columns into finite doubles, or null. They share one decimal mark."""

    def __init__(self, table: Table, columns: Sequence[Column], *, usually_whole: bool = False) -> None:
        texts = [column for column in columns if not column.is_number]
        self._decimal = table.options.decimal or _decimal_mark(table, texts, usually_whole)
        if self._decimal == "comma":
            table.settings["decimal"] = self._decimal

    @property
    def has_point(self) -> bool:
        return self._decimal == "point"

    def of(self, column: Column) -> str:
        return _finite(f"CAST({column.sql} AS DOUBLE)") if column.is_number else self.of_text(column.text)

    def of_plain(self, column: Column) -> str:
        """As `of`, but null for a number with an ornament, and perhaps not finite. It is quick to plan."""
        if column.is_number:
            return f"CAST({column.sql} AS DOUBLE)"
        return self.of_plain_text(column.text)

    def of_plain_text(self, text: str) -> str:
        return f"TRY_CAST({self._with_point(text)} AS DOUBLE)"

    def _with_point(self, text: str) -> str:
        return text if self._decimal == "point" else f"replace(replace({text}, '.', 'x'), ',', '.')"

    def of_text(self, text: str) -> str:
        usual = f"translate(upper({text}), '{_UNUSUAL}', '{_USUAL}')"
        bare = f"regexp_replace({usual}, {literal(_ORNAMENT)}, '', 'g')"
        signed = rf"regexp_replace({bare}, '^\((.+)\)$|^(.+)-$', '-\1\2')"
        checked = f"regexp_extract({signed}, '^{_SHAPES[self._decimal]}$')"
        if self._decimal == "point":
            thorough = f"replace({checked}, ',', '')"
        else:
            thorough = f"replace(replace({checked}, '.', ''), ',', '.')"
        quick = self._with_point(text)
        return _finite(f"coalesce(TRY_CAST({quick} AS DOUBLE), TRY_CAST({thorough} AS DOUBLE))")

    def of_cell(self, cell: str, is_text: bool) -> str:
        return self.of_text(cell) if is_text else _finite(cell)


def is_numeric(column: Column) -> bool:
    """Whether most of the column's first values are numbers."""
    if column.is_number:
        return True
    figures = sum(map(bool, map(_FIGURE.fullmatch, column.sample)))
    others = sum(text.lower() not in MISSING for text in column.sample) - figures
    return figures >= others


def rough_values(column: Column) -> list[float]:
    """The column's first numbers, to judge what it holds. The last mark in each is taken as its decimal."""
    values = []
    for text in column.sample[:200]:
        if match := re.fullmatch(
            r"([-+]?[\d.,]{0,40}?)(?:[.,](\d+))?(E[-+]?\d+)?", _ORNAMENTS.sub("", text.upper())
        ):
            whole = re.sub("[.,]", "", match[1])
            if re.search(r"\d", whole) or match[2]:
                values.append(float(f"{whole}.{match[2] or 0}{match[3] or ''}"))
    return values


def _finite(number: str) -> str:
    return f"nullif(nullif(nullif({number}, 'nan'::DOUBLE), 'inf'::DOUBLE), '-inf'::DOUBLE)"


def _decimal_mark(table: Table, columns: Sequence[Column], usually_whole: bool) -> str:
    if not columns:
        return "point"
    mark, _ = _vote(
        text for cells in zip_longest(*(c.sample[:200] for c in columns)) for text in cells if text
    )
    if mark:
        table.show(_MARK, mark)
        return mark
    cells = f"(SELECT unnest([{', '.join(column.text for column in columns)}]) AS cell FROM {table.rows})"
    # One example of each shape of number is enough. A leading zero is kept as part of the shape.
    shape = r"regexp_replace(cell, '\d', '1', 'g'), regexp_matches(cell, '^\D*0')"
    marked = "contains(cell, '.') OR contains(cell, ',')"
    examples = f"SELECT min(cell) FROM {cells} WHERE {marked} GROUP BY {shape} ORDER BY 1 LIMIT 1000"
    mark, unsure = _vote(table.values(examples))
    if mark:
        table.show(_MARK, mark)
    if mark or not unsure:
        return mark or "point"
    if all("." in text for text in unsure):
        is_plain = table.delimiter == "," or (table.delimiter != ";" and not usually_whole)
    else:
        is_plain = usually_whole and all("," in text for text in unsure)
    doubt = (
        f"its numbers are ambiguous: the mark in {unsure[0]} may separate decimals or thousands. "
        "Name the decimal mark with --decimal point or --decimal comma."
    )
    return table.settle(_MARK, assumed="point" if is_plain else None, doubt=doubt)


def _vote(texts: Iterable[str]) -> tuple[str | None, list[str]]:
    """The decimal mark that most unambiguous values use, and the values that are ambiguous."""
    lead, unsure = 0, []
    for text in texts:
        figures = re.sub(r"[^\d.,]", "", re.sub(r"(?i)e[-+]?\d+$|^rs\.", "", text))
        if _EITHER.fullmatch(figures):
            unsure.append(figures)
        else:
            lead += bool(re.fullmatch(_SHAPES["point"], figures)) - bool(
                re.fullmatch(_SHAPES["comma"], figures)
            )
            if abs(lead) >= _DECISIVE_LEAD:
                break
    return ("point" if lead > 0 else "comma" if lead < 0 else None), unsure
