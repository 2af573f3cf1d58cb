"""What a column holds, judged by its values: readings, names, or something that only accompanies readings."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise

from graphtide.tasks.io.tables import vocabulary, words
from graphtide.tasks.io.tables.date_shapes import CLOCK_ALONE
from graphtide.tasks.io.tables.labels import MISSING
from graphtide.tasks.io.tables.periods import looks_like_time
from graphtide.tasks.io.tables.table import Column, Table
from graphtide.tasks.sources.series import units

# Statistical offices and loggers write these for a missing reading.
BLANKS = MISSING | {":", ".", "..", "...", "---", "?", "unknown", "unavailable"}
DASH = "[-\N{EN DASH}]"
STATES = {"on": 1, "off": 0, "true": 1, "false": 0, "yes": 1, "no": 0, "open": 1, "closed": 0}
# A number, and a unit or a flag after it. The pattern means the same to Python and to DuckDB.
WITH_SUFFIX = (
    "^([-+\N{MINUS SIGN}]?"
    r"[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?)[\s\x{a0}]*((?:deg )?[^-+\d\s.,:/_][^\s]{0,11})$"
)
_WITH_SUFFIX = re.compile(WITH_SUFFIX.replace(r"\x{a0}", ""))
_NUMBER = re.compile(r"[-+\u2212($€£¥ ]*[.,]?\d[\d.,'\s]*(e[-+]?\d+)?[)€° ]*|[-+]?inf(inity)?", re.IGNORECASE)
# A column of ids such as 3f2a has more endings than one of readings has units or flags.
_MOST_SUFFIXES = 8

# Names only break ties, or decide where a file is too short to give evidence.
_THINGS = (
    "node sensor station meter device detector gauge site host instance series channel tag location item"
)
NODE_NAMES = (
    *(thing + ending for thing in _THINGS.split() for ending in ("", "id", "name", "code")),
    *("uniqueid", "entity", "entityid", "metric", "metricname", "variable", "zone", "ticker", "symbol"),
    *("name", "id", "key"),
)
VALUE_NAMES = ("value", "values", "val", "reading", "measurement", "observation", "obsvalue", "y")
# Columns beside the nodes that are derived from the time or from the nodes themselves.
_DERIVED = re.compile(
    r"(grand)?total|year|quarter|month|week|day|hour|minute|weekday|dayofweek|dow|(is)?(weekend|holiday)"
)
_FLAG_WORDS = ("flag", "flags", "qc", "qa", "qf", "qn", "cd", "qualifier", "qualifiers", "attributes")
_FLAG_AFFIXES = ("quality", "status", "code", "valid", "q", "f")
# Quality codes come from a short list.
_MOST_FLAG_VALUES = 12
# Readings do not rise by exactly 1 for this many rows.
_COUNTING_ROWS = 20
_MOST_STRAYS = 3


def cells(column: Column) -> Iterator[str]:
    """The first values that are not blank."""
    return (text for text in column.sample[:200] if text.strip().lower() not in BLANKS)


@lru_cache(maxsize=256)
def holds_numbers(column: Column) -> bool:
    """True also of a column whose first rows are empty."""
    if column.is_number:
        return True
    filled = list(cells(column))
    return 2 * sum(bool(_NUMBER.fullmatch(text)) for text in filled) >= len(filled)


def holds_quantities(column: Column) -> bool:
    """Whether most cells are numbers with a unit or a flag, such as `20.3 °C`."""
    filled = list(cells(column))
    suffixes = [match[2] for text in filled if (match := _WITH_SUFFIX.match(text))]
    if all(re.fullmatch(r"\d+[A-Za-z]+", text) for text in filled):  # Such as room 2B, or 10Y for a bond.
        is_short_list = len(set(filled)) <= min(_MOST_FLAG_VALUES, len(filled) / 2)
        if is_short_list or not suffixes or units.factors(dict.fromkeys(suffixes, 1)) is None:
            return False
    bare = sum(bool(_NUMBER.fullmatch(text)) for text in filled)
    return (
        2 * (len(suffixes) + bare) > len(filled)
        and len(set(suffixes)) <= _MOST_SUFFIXES
        and not holds_times(column)
    )


def holds_states(column: Column) -> bool:
    filled = list(cells(column))
    return bool(filled) and all(text.lower() in STATES for text in filled)


def whole_numbers(column: Column) -> list[int] | None:
    """The first values, if they are whole and not negative. A stray word, such as Total, is passed over."""
    numbers, strays = [], 0
    for text in cells(column):
        if (digits := text.removesuffix(".0")).isdecimal():
            numbers.append(int(digits))
        elif (strays := strays + 1) > _MOST_STRAYS or not text[0].isalpha():
            return None
    return numbers if len(numbers) > 10 * strays else None


def holds_times(column: Column) -> bool:
    """Dates, periods or times of day, other than bare numbers."""
    return column.mostly(
        lambda text: not text.isdecimal() and (looks_like_time(text) or CLOCK_ALONE.fullmatch(text))
    )


def words_of(column: Column) -> list[str]:
    """The words of a name, split at marks, digits and capitals."""
    return [word.casefold() for word in re.findall(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*", column.name)]


def is_named_id(column: Column) -> bool:
    """Such as `site_no` or `LoggerID`, but not `error_code`."""
    *things, last = column.words.words or ("",)
    is_thing = any(word in NODE_NAMES or word in words.PLACE for word in things)
    return last == "id" or (last in words.ID and is_thing)


def coordinates(table: Table) -> list[Column]:
    """The latitude and the longitude, if the table has both."""
    pair = [one for names in (vocabulary.LATITUDE, vocabulary.LONGITUDE) for one in table.find_all(names)[:1]]
    return pair if len(pair) == 2 else []


def is_derived(column: Column) -> bool:
    return _DERIVED.fullmatch(column.key) is not None


def numbers_rows(column: Column) -> bool:
    """Whether it counts the rows, as a frame's index and a logger's record number do."""
    is_symbol = bool(column.name) and not column.key  # Such as % or an emoji.
    is_index = vocabulary.ROW_NUMBER.fullmatch(column.key) and not is_symbol
    if column.key in ("record", "recnum", "no", "row") or column.name == "#":
        # A logger's count starts again with its program, and skips what was not collected.
        own = [int(text) for text in cells(column) if text.isdecimal()]
        return bool(own) and 2 * sum(later - earlier == 1 for earlier, later in pairwise(own)) >= len(own) - 1
    if (numbers := whole_numbers(column)) is None:
        return bool(is_index) and not any(cells(column))
    is_counting = all(later - earlier == 1 for earlier, later in pairwise(numbers))
    return bool(is_index) or (is_counting and len(numbers) >= _COUNTING_ROWS)


def is_named_flag(column: Column) -> bool:
    return any(word in _FLAG_WORDS for word in words_of(column))


def flags_among(columns: Sequence[Column]) -> list[Column]:
    """The columns of a few whole numbers that qualify others, such as `alder_flag` beside `alder`.

    A name must say so, or add the same word to the names of several columns of readings.
    """
    few = [one for one in columns if _holds_codes(one) and len(set(cells(one))) <= _MOST_FLAG_VALUES]
    by_name = {column.name.casefold(): column for column in columns}
    by_affix = defaultdict(list)
    for column in few:
        for pattern in (r"(?P<stem>.+?)[\W_]+(?P<affix>[a-z]+)\W*", r"(?P<affix>[a-z]+)[\W_]+(?P<stem>.+)"):
            if (match := re.fullmatch(pattern, column.name.casefold())) and match["stem"] in by_name:
                is_varied = len(set(cells(by_name[match["stem"]]))) > 2 * _MOST_FLAG_VALUES
                if is_varied or match["affix"] in _FLAG_AFFIXES:
                    by_affix[match["affix"]].append(column)
    paired = {one for affix, own in by_affix.items() if own[1:] or affix in _FLAG_AFFIXES for one in own}
    # Among columns that mostly have few values, QC is more likely to be Quebec.
    named = [one for one in few if is_named_flag(one) and (words_of(one)[1:] or 2 * len(few) <= len(columns))]
    return [column for column in few if column in paired or column in named]


def _holds_codes(column: Column) -> bool:
    return all(re.fullmatch(r"-?\d+(\.0)?", text) for text in cells(column))
