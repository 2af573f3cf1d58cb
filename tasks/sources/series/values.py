"""Choose the columns of readings among those that make neither the time nor the node."""

from collections import Counter
from itertools import compress

from graphtide.tasks.common.words import listed
from graphtide.tasks.io.tables import vocabulary, words
from graphtide.tasks.io.tables.errors import NotDataError, UnreadableError
from graphtide.tasks.io.tables.table import Column, Table
from graphtide.tasks.sources.series import columns as kinds
from graphtide.tasks.sources.series.candidates import STEP_NAMES
from graphtide.tasks.sources.series.description import matching
from graphtide.tasks.sources.series.selection import chosen_columns

# A few words in a column of numbers are a logger's errors. A few numbers in a column of words are names.
_FEWEST_NUMBERS, _MOST_WORDS = 8, 3


class SeveralValuesError(UnreadableError):
    """A long table has several columns of numbers, and nothing says which are wanted."""


def readings_and_constants(
    table: Table, spare: list[Column], *, is_keyed: bool, needs_value: bool
) -> tuple[list[Column], dict[Column, str]]:
    """The columns of readings, and the value of each label that is the same in all rows.

    The first rows do not settle either, so the whole of each doubtful column is looked at.
    """
    own = [column for column in spare if not column.is_partition]
    numeric = {one for one in own if kinds.holds_numbers(one) or kinds.holds_quantities(one)}
    places = table.find_all((*vocabulary.LATITUDE, *vocabulary.LONGITUDE, "elevation", "altitude"))
    texts = [one for one in spare if one not in numeric and not kinds.holds_times(one)]
    ids = [one for one in own if one in numeric and (kinds.is_named_id(one) or one in places)]
    is_lacking = needs_value and not any(column.sample for column in numeric)
    doubtful = [
        column
        for column in (*ids, *texts)
        if len(set(column.sample)) == 1 or (column in texts and (is_lacking or not is_keyed))
    ]
    constants = {}
    if doubtful:
        tallies = ", ".join(
            f"min({one.text}), max({one.text}), count({number}), count(DISTINCT {number}), "
            f"count(DISTINCT CASE WHEN {number} IS NULL THEN hash({one.sql}) END)"
            for one in doubtful
            for number in [f"nullif(TRY_CAST(replace({one.text}, ',', '.') AS DOUBLE), 'nan'::DOUBLE)"]
        )
        (found,) = table.database.execute(f"SELECT {tallies} FROM {table.rows}").fetchall()
        for position, column in enumerate(doubtful):
            lowest, highest, numbers, distinct, others = found[5 * position : 5 * position + 5]
            if lowest == highest and not kinds.is_named_flag(column):
                constants[column] = lowest
                numeric.discard(column)
                continue
            has_numbers = numbers >= _FEWEST_NUMBERS and distinct > 1 and column.key not in kinds.NODE_NAMES
            if has_numbers and (others <= _MOST_WORDS or distinct > others or is_lacking):
                numeric.add(column)
    # States such as on and off are readings where the user says so, or where there are no others.
    states = [column for column in own if kinds.holds_states(column)]
    if table.options.columns or (needs_value and not any(column.sample for column in numeric)):
        numeric.update(states)
    elif table.options.hold:
        held, _ = matching([column.name for column in states], table.listed_names("hold"))
        numeric.update(column for column in states if column.name in held)
    numeric.update(column for column in own if column.name in table.listed_names("columns"))
    return [column for column in own if column in numeric], constants


def choose_values(
    table: Table, spare: list[Column], readings: list[Column], keys: list[Column], is_long: bool
) -> list[Column]:
    if (chosen := chosen_columns(table)) is not None:
        values = [column for column in readings if column in chosen]
    else:
        flags = set(kinds.flags_among(readings))
        places = table.find_all(vocabulary.LATITUDE + vocabulary.LONGITUDE) if keys else []
        values = [
            column
            for column in readings
            if not (
                kinds.is_derived(column) or column.key in STEP_NAMES or column in flags or column in places
            )
            if column.name
        ] or readings[:1]
    if not values:
        raise NotDataError(
            f"it has no column of numbers beside its times. {table.describe()} Series need a column for each "
            "node, or the columns time, node and value."
        )
    if is_long and chosen is None:
        return [_value_column(table, values, keys)]
    if twice := [name for name, count in Counter(column.name for column in values).items() if count > 1]:
        last = max(column.position for column in values if column.name == twice[0])
        raise UnreadableError(
            f"several columns are named {listed(map(repr, twice))}. Give each its own name, or leave one out "
            f"by its position, as in --ignore-columns @{last + 1}."
        )
    return values


def _value_column(table: Table, values: list[Column], keys: list[Column]) -> Column:
    filled = [column for column in values if column.sample] or values
    if len(filled) == 1:
        return filled[0]
    if named := [column for column in table.find_all(kinds.VALUE_NAMES) if column in values]:
        return named[0]
    readings = [column for column in _varying(table, filled, keys) if not column.words.has(words.ID)]
    if len(readings) == 1:
        table.note_choice(readings[0], "the value", "value_column")
        return readings[0]
    numbered = [key for key in keys if kinds.whole_numbers(key)]
    node = f", with the node in {' and '.join(repr(key.name) for key in keys)}," if keys else ""
    are_numbered = all(column.name[-1:].isdecimal() for column in readings or filled)
    raise SeveralValuesError(
        f"it was read as a long table{node} and has several columns of numbers. "
        f"Give --value-column one of: {listed(column.name for column in readings or filled)}. "
        "Several, joined by commas, each give their own nodes."
        + "".join(f" If {key.name!r} is a part of the time, add it to --time-column." for key in numbered)
        + " If they are steps in time, give --layout transposed." * are_numbered
    )


def _varying(table: Table, columns: list[Column], keys: list[Column]) -> list[Column]:
    """Those that change for some node, as a station's elevation does not."""
    changes = ", ".join(f"min({column.sql}) < max({column.sql}) AS {column.sql}" for column in columns)
    by_node = f"SELECT {changes} FROM {table.rows} GROUP BY {', '.join(key.sql for key in keys) or 'ALL'}"
    anywhere = ", ".join(f"bool_or({column.sql})" for column in columns)
    (varies,) = table.values(f"SELECT [{anywhere}] FROM ({by_node})")
    return list(compress(columns, varies))
