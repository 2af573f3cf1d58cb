"""Decide what each column of a table of series is. The options come first, and evidence fills in the rest."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from graphtide.tasks.common.words import listed
from graphtide.tasks.io.tables import vocabulary
from graphtide.tasks.io.tables.errors import NotDataError, UnreadableError
from graphtide.tasks.io.tables.options import FILE
from graphtide.tasks.io.tables.table import Column, Table, binary_fault
from graphtide.tasks.sources.series import columns as kinds
from graphtide.tasks.sources.series import transposed
from graphtide.tasks.sources.series.candidates import Candidate, time_candidates
from graphtide.tasks.sources.series.clock import Clock
from graphtide.tasks.sources.series.description import Description
from graphtide.tasks.sources.series.keys import (
    Evidence,
    Labels,
    key_of_distinct_times,
    keys_of_repeated_times,
)
from graphtide.tasks.sources.series.second_times import second_times
from graphtide.tasks.sources.series.selection import (
    chosen_columns,
    leave_out_columns,
    option_name,
    require_pinned_columns,
)
from graphtide.tasks.sources.series.values import choose_values, readings_and_constants


@dataclass(frozen=True)
class Layout:
    """Each of `values` gives a series for each node that `keys` name. A wide table has no keys.

    `constants` are the labels that hold for the whole table, such as its station. `apart` is a column that
    would tell rows apart where time and keys do not.
    """

    clock: Clock
    rows: int
    keys: tuple[Column, ...]
    values: tuple[Column, ...]
    constants: dict[str, str]
    position: tuple[Column, ...]
    apart: Column | None
    description: Description
    binary: tuple[str, ...] = ()


def find_layout(table: Table) -> Layout:
    """A transposed table is made long on the way."""
    transposed.split_joined_labels(table)
    require_pinned_columns(table)
    binary = leave_out_columns(table)
    times, days = transposed.times_in_header(table)
    try:
        layout = _find_transposed(table, times, days) if times else _find(table)
    except NotDataError as error:
        raise NotDataError(f"{error} Also, {binary_fault(binary[0])}" if binary else str(error)) from None
    found = Description.of(table.settings)
    described = replace(
        layout.description,
        skip_rows=found.skip_rows,
        header_rows=found.header_rows,
        columns=tuple(table.listed_names("columns")),
        ignore_columns=(*table.listed_names("ignore_columns"), *layout.description.ignore_columns),
        date_format=table.options.date_format or found.date_format,
    )
    if binary:
        table.note(f"ignored the columns of binary data: {listed(binary)}.")
    return replace(layout, description=described, binary=tuple(binary))


def _find_transposed(table: Table, times: dict[Column, str], days: list[Column]) -> Layout:
    given, chosen = table.options, chosen_columns(table)
    keys = [name for name in table.listed_names("node_column") if name == FILE]
    key_columns = table.given("node_column")
    labels = [one for one in table.columns if one not in times and (one.sample or one in key_columns)]
    labels = [one for one in labels if one in days or one in key_columns or not kinds.holds_times(one)]
    names = {position: option_name(table, column) for position, column in enumerate(labels)}
    kept = {column: time for column, time in times.items() if chosen is None or column in chosen}
    is_step = not days and not all(map(transposed.time_in_name, kept.values()))
    transposed.melt(table, kept, labels, "step" if is_step else "time")

    def at(columns: Sequence[Column]) -> list[str]:
        return [f"@{labels.index(column) + 1}" for column in columns]

    table.options = given.model_copy(
        update={
            "layout": "transposed",
            "time_column": ",".join([*at(days), f"@{len(labels) + 1}"]),
            "node_column": ",".join([*keys, *at(key_columns)]) or None,
            "value_column": f"@{len(labels) + 2}",
            "columns": None,
        }
    )
    layout = _find(table)
    table.options = given
    if not given.layout:
        table.note("it has a column for each time, and was read as transposed. --layout names another way.")
    description = Description(
        "transposed",
        time_column=tuple(names[labels.index(column)] for column in days),
        node_column=(*keys, *(names[column.position] for column in layout.keys)),
    )
    return replace(layout, description=description)


def _find(table: Table) -> Layout:
    options = table.options
    candidates = time_candidates(table)
    given_keys = table.given("node_column")
    given_values = table.given("value_column") or table.given("output_column")[:1]
    by_file = FILE in table.listed_names("node_column")
    is_open = not (given_keys or options.layout == "wide" or (by_file and not options.layout))
    if not candidates:
        clock, evidence, keys = Clock(), None, given_keys
        _require_bare_numbers(table)
    else:
        candidate, evidence, keys = _choose_time(table, candidates, given_values, given_keys, is_open)
        clock = candidate.read()
    spare = [one for one in table.columns if one not in (*clock.columns, *keys, *given_values)]
    counting = [
        column
        for column in spare
        if kinds.numbers_rows(column) and column.name not in table.listed_names("columns")
    ]
    spare = [column for column in spare if column not in counting]
    readings, constants = readings_and_constants(
        table, spare, is_keyed=bool(keys), needs_value=not given_values
    )
    if is_open and not keys and evidence:
        labels = Labels.among(
            table, [one for one in spare if kinds.holds_numbers(one) or one not in readings]
        )
        measures = [one for one in readings if one not in labels.named and not kinds.is_derived(one)]
        is_named = any(column in readings for column in table.find_all(kinds.VALUE_NAMES[:-1]))
        has_one = len(given_values or measures) == 1 or is_named or options.layout in ("long", "transposed")
        if key := key_of_distinct_times(table, clock, labels, has_one):
            keys = [key]
    is_long = (bool(keys) and options.layout != "wide") or options.layout == "long"
    # Coordinates place the nodes, unless they are readings of a wide table.
    position = tuple(kinds.coordinates(table))
    if any(column in given_values or not (keys or column in constants) for column in position):
        position = ()
    again = [] if given_values or options.columns else second_times(table, clock, readings)
    readings = [column for column in readings if column not in (*keys, *position, *again)]
    values = given_values or choose_values(table, spare, readings, keys, is_long)
    used = {*keys, *values, *position}
    unused = [one for one in spare if one not in used and not one.is_partition]
    unused += [column for column in counting if not vocabulary.ROW_NUMBER.fullmatch(column.key)]
    if is_long or given_values or options.columns:
        unused = []
    elif unused:
        table.notes.append(
            f"ignored the columns that hold text, flags, totals, row numbers or the calendar: "
            f"{listed(column.name or '(no name)' for column in unused)}. --columns names those to read."
        )
    description = Description(
        "long" if is_long else "wide",
        time_column=tuple(option_name(table, column) for column in clock.columns),
        node_column=(*[FILE] * by_file, *(option_name(table, column) for column in keys)),
        value_column=tuple(option_name(table, column) for column in values if is_long or given_values),
        ignore_columns=tuple(option_name(table, column) for column in unused),
    )
    return Layout(
        clock,
        evidence.rows if evidence else table.count(),
        tuple(keys),
        tuple(values),
        {column.name: text for column, text in constants.items() if column not in used},
        position,
        evidence.telling_apart(keys) if evidence else None,
        description,
    )


def _choose_time(
    table: Table, candidates: list[Candidate], values: list[Column], keys: list[Column], is_open: bool
) -> tuple[Candidate, Evidence, list[Column]]:
    """The first candidate with which some keys make each row unique, or else the first of all."""
    temporal = {column for candidate in candidates for column in candidate.columns}
    tried = []
    for candidate in candidates:
        others = [one for one in table.columns if one not in (*candidate.columns, *values)]
        evidence = Evidence(table, candidate.columns, others)
        own = keys
        if is_open and evidence.times_repeat:
            spare = [one for one in others if one not in temporal and not _is_index(one)]
            numeric = len(values) + sum(
                kinds.holds_numbers(one) or kinds.holds_quantities(one) for one in spare
            )
            is_melted = table.options.layout == "transposed"
            own = keys_of_repeated_times(evidence, Labels.among(table, spare), numeric, is_melted)
        tried.append((candidate, evidence, own))
        if evidence.is_unique(own):
            break
    else:
        return tried[0]
    dated = [column for column in table.columns if column.is_dated and column not in candidate.columns]
    is_plain = candidate.columns[0].key in vocabulary.TIME or table.options.time_column
    if (tried[1:] or dated) and not is_plain and not any("as the time" in note for note in table.notes):
        names = " and ".join(repr(column.name) for column in candidate.columns)
        table.note(f"{names} gave the time. --time-column names another column.")
    return tried[-1]


def _is_index(column: Column) -> bool:
    return not column.key and not column.name and kinds.numbers_rows(column)


def _require_bare_numbers(table: Table) -> None:
    """Without times, only a table of nothing but numbers is series. Lists of links and places are not."""
    columns = [column for column in table.columns if not column.is_partition and not _is_index(column)]
    keys = {column.key for column in columns}
    is_list = (
        {"source", "target"} <= keys or {"from", "to"} <= keys or bool(table.find_all(vocabulary.LATITUDE))
    )
    are_numbers = all(kinds.holds_numbers(one) or kinds.holds_quantities(one) for one in columns)
    if is_list or table.find(kinds.NODE_NAMES, "node_column") or not are_numbers:
        raise NotDataError(
            f"it has no column of times or steps. {table.describe()} Name one with --time-column, or give "
            "--layout transposed if each step has a column."
        )
    if all(re.fullmatch(r"-?\d+\.\d+(e[-+]?\d+)?", column.name) for column in columns):
        raise UnreadableError(
            "it has no header. Add a first row that names the nodes, or give --header-rows 0."
        )
    table.notes.append("it has no column of times or steps, so its rows were taken as steps in order.")
