"""Find the id, the name and the place of zones among a file's columns."""

from __future__ import annotations

import re

import pandas as pd

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.tables.vocabulary import column_key

# Each list is in order of preference, and matches a header in lower case without punctuation.
_SURE_IDS = (
    r"(pu)?locationi(d)?",
    r"node(id)?",
    r"(taxi)?zone(id|code|no|nr|num|number)|idzon[ae]",
    r"id|code",
)
_LIKELY_IDS = (
    r"(area|region|district|cell|station|tract|geo|movement|taz|ward)(id|code|no|nr|num\w*)\d*",
    r"zip(code)?|post(al)?code|taz|zone|location",
    r"(?!shape|object|ogc|cartodb|feature|global|[fgo]id$).*(id|code|cd|nr|num|number)\d*|(id|cod).+",
)
# Numbers that mapping software gives to rows. They are ids only when nothing else is.
_ROW_NUMBERS = (r"featureid", r"objectid\d*", r"(ogc)?fid|gid|oid|cartodbid")
_NAMES = (
    r"label",
    r"(taxi)?zone(name)?",
    r"name|nom|nome|nombre|naam|bezeichnung",
    r"(display|location|area|station|nta)name|neighbou?rhood(name)?|community|zona|barrio|bairro|quartier",
    r"(?!boro|city|county|state|country|file).*name\w{0,2}|(name|nom).+",
    r"location|area|district|region|title|description",
)
_DISTRICTS = (r"boro(ugh)?(name)?|district|city|county|region",)
_PLACE = r"(centroid|cent(er|re)|zone|point|intpt)?"
LATITUDES = (rf"{_PLACE}lat(itude?|itud)?{_PLACE}(deg|dd|wgs84|\d+)?|breite(ngrad)?", rf"{_PLACE}y(coord)?")
LONGITUDES = (
    rf"{_PLACE}(lon|lng|long(itude?|itud)?){_PLACE}(deg|dd|wgs84|\d+)?|lange(ngrad)?",
    rf"{_PLACE}x(coord)?",
)
OUTLINES = (r"(the)?geom(etry)?(wkt)?|wkt(geom)?|shape|polygon|outline|boundary",)


def find(attributes: pd.DataFrame, patterns: tuple[str, ...]) -> list[str]:
    """The columns that match and are not empty, the best first."""
    return [
        column
        for pattern in patterns
        for column in attributes.columns
        if re.fullmatch(pattern, column_key(column)) and (attributes[column] != "").any()
    ]


def has_zones(attributes: pd.DataFrame) -> bool:
    """Whether a table, such as one sheet among several, has columns that zones would have."""
    return len(set(find(attributes, _SURE_IDS + _NAMES + LATITUDES + OUTLINES))) > 1


def name_column(attributes: pd.DataFrame) -> str | None:
    """The column that reads best as the zones' names."""
    worded = (c for c in find(attributes, _NAMES) if attributes[c].map(_has_letters).any())
    return next((column for column in worded if _is_mostly_unique(attributes[column])), None)


def district_column(attributes: pd.DataFrame) -> str | None:
    return next(iter(find(attributes, _DISTRICTS)), None)


def zone_ids(attributes: pd.DataFrame, shown: str) -> tuple[pd.Series, tuple[str, ...]]:
    """The id of each row, with a warning where the column was a guess."""
    for column in find(attributes, _SURE_IDS):
        if _is_mostly_unique(attributes[column]) or column_key(column) not in ("id", "code"):
            return _repaired(attributes[column], attributes), ()
    name = name_column(attributes)
    likely = [column for column in find(attributes, _LIKELY_IDS) if column != name]
    guesses = [*likely, *find(attributes, _ROW_NUMBERS), *([name] if name else [])]
    usable = [column for column in dict.fromkeys(guesses) if _is_mostly_unique(attributes[column])]
    if not usable:
        found = ", ".join(map(str, attributes.columns[:12])) or "none"
        raise InputError(
            f"{shown}: no column holds zone ids (its columns: {found}). Name that column zone_id."
        )
    ids = attributes[usable[0]]
    if all(column == name or attributes[column].equals(ids) for column in usable[1:]):
        return ids, ()
    return ids, (
        f"{shown}: took zone ids from {usable[0]!r}. If another column holds them, name it zone_id.",
    )


def _has_letters(text: str) -> bool:
    return any(map(str.isalpha, text))


def _is_mostly_unique(values: pd.Series) -> bool:
    """Whether values differ enough to stand for zones. A zone may have a few rows, one for each part."""
    return values[values != ""].nunique() >= min(len(values), max(2, len(values) / 4))


def _repaired(ids: pd.Series, attributes: pd.DataFrame) -> pd.Series:
    """Use row numbers where they equal the ids but for repeats, and fill just the gaps these leave.

    TLC's shapefile is such a file: it repeats 56 and 103, where its trips have 57, 104 and 105.
    """
    repeats = ids.duplicated(keep=False)
    numbers = pd.to_numeric(ids, errors="coerce")
    if not repeats.any() or repeats.mean() > 0.1 or numbers.isna().any():
        return ids
    for column in find(attributes, _ROW_NUMBERS):
        rows = pd.to_numeric(attributes[column], errors="coerce")
        if (
            rows.is_unique
            and rows.between(numbers.min(), numbers.max()).all()
            and (rows == numbers)[~repeats].all()
        ):
            return attributes[column]
    return ids
