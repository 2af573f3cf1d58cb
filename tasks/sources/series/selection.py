"""The columns that the options name: those to require, to keep and to leave out."""

import re
from dataclasses import replace

from graphtide.tasks.common.words import flag_of, listed
from graphtide.tasks.io.tables.errors import NotDataError, UnreadableError
from graphtide.tasks.io.tables.options import FILE
from graphtide.tasks.io.tables.table import Column, Table, binary_fault
from graphtide.tasks.sources.series import transposed
from graphtide.tasks.sources.series.candidates import time_candidates
from graphtide.tasks.sources.series.description import matching

_ROLES = ("time_column", "node_column", "value_column")


def require_pinned_columns(table: Table) -> None:
    """With a layout, the options describe every table. Only one that is plainly no series is skipped."""
    if not (layout := table.options.layout):
        return
    names = {option: [name for name in table.listed_names(option) if name != FILE] for option in _ROLES}
    for option, own in names.items():
        if lacking := [name for name in own if table.named(name) is None]:
            is_related = any(map(table.named, [*names["time_column"], *names["value_column"]]))
            trial = replace(table, options=type(table.options)(), columns=[*table.columns], notes=[])
            is_series = is_related or transposed.times_in_header(trial)[0] or time_candidates(trial)
            raise (UnreadableError if is_series else NotDataError)(
                f"it does not fit the description of a {layout} table: it has no column {lacking[0]!r} "
                f"({flag_of(option)}). {table.describe()} If its form has changed for good, "
                "`graphtide inspect` prints a new description."
            )


def leave_out_columns(table: Table) -> list[str]:
    """Remove the columns that the user ignores and those of binary data. Return the names of the latter."""
    ignored, idle = _matched(table, "ignore_columns")
    if idle:
        table.note(f"it has no column {listed(map(repr, idle))} to ignore (--ignore-columns).")
    named = [one for option in _ROLES for one in map(table.named, table.listed_names(option)) if one]
    wanted = [one for one in table.columns if one.name in table.listed_names("columns")]
    if needed := next((column for column in (*named, *wanted) if column.is_binary), None):
        raise UnreadableError(binary_fault(needed.name))
    binary = [column for column in table.columns if column.is_binary and column not in ignored]
    kept = [one for one in table.columns if one in named or not (one in ignored or one.is_binary)]
    if not kept:
        raise NotDataError(f"it has no column to read. {table.describe()} Check --ignore-columns.")
    table.columns = kept
    return [column.name for column in binary]


def chosen_columns(table: Table) -> set[Column] | None:
    """The columns that `--columns` keeps. With a layout, each of its entries must match."""
    if not table.options.columns:
        return None
    chosen, idle = _matched(table, "columns")
    if idle and (table.options.layout or not chosen):
        fault = f"it has no column {idle[0]!r} (--columns). {table.describe()}"
        is_series = chosen or time_candidates(replace(table, columns=[*table.columns], notes=[]))
        raise (UnreadableError if is_series else NotDataError)(fault)
    if idle:
        table.note(f"it has no column {listed(map(repr, idle))} (--columns).")
    return chosen


def _matched(table: Table, option: str) -> tuple[set[Column], list[str]]:
    """The columns that an option's names, globs and positions match, and those of them that match none."""
    if not (patterns := table.listed_names(option)):
        return set(), []
    placed = {text: one for text in patterns if re.fullmatch(r"@\d+", text) and (one := table.named(text))}
    names, idle = matching([one.name for one in table.columns], (p for p in patterns if p not in placed))
    return {one for one in table.columns if one.name in set(names)} | set(placed.values()), idle


def option_name(table: Table, column: Column) -> str:
    """What an option calls the column: its name, or its position if the name does not single it out."""
    is_clear = column.name and sum(other.name == column.name for other in table.columns) == 1
    return column.name if is_clear else f"@{column.position + 1}"
