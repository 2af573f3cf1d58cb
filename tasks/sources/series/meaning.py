"""Settle what the values mean: which are codes, which nodes count up, and which hold until their next row.

Each function follows its option if that is given, says what it did, and returns the option that repeats it.
"""

from collections.abc import Sequence

import numpy as np

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.words import counted, flag_of, listed
from graphtide.tasks.sources.series.counters import count_resets, increases
from graphtide.tasks.sources.series.description import matching, split_names
from graphtide.tasks.sources.series.holding import has_uneven_times, is_logged_on_change
from graphtide.tasks.sources.series.missing_codes import find_codes, is_code
from graphtide.tasks.sources.series.readings import Readings
from graphtide.tasks.sources.spans import TICKS, Span

_NONE = ("none",)


def drop_missing_codes(readings: Readings) -> tuple[str, ...]:
    """Otherwise nodes that fail together would share their most extreme values, and get an edge."""
    given = split_names(readings.given.missing)
    if _is_none(given):
        return _NONE
    values = {node: own for node, (_, own) in readings.nodes.items()}
    if given:
        numbers = [number for text in given if (number := _number(text)) is not None]
        codes = dict.fromkeys(values, numbers)
    else:
        codes = (found := find_codes(values)).certain
    marks = {node: mark for node, own in codes.items() if (mark := is_code(values[node], own)).any()}
    taken = sorted({_text(value) for node, mark in marks.items() for value in np.unique(values[node][mark])})
    if marks:
        readings.drop_codes(marks)
        why = "" if given else ", since they lie far from all others. `--missing none` keeps them"
        count = sum(int(mark.sum()) for mark in marks.values())
        readings.ledger.warnings.append(
            f"Took {counted(count, 'reading')} of {listed(taken)} as missing in {listed(marks)}{why}."
        )
    if given:
        found = find_codes({node: own for node, (_, own) in readings.nodes.items()})
    if doubts := (found.certain if given else {}) | found.possible:
        suspects = sorted({_text(code) for own in doubts.values() for code in own})
        readings.ledger.warnings.append(
            f"Kept {listed(suspects)} as readings in {listed(doubts)}, though they lie far from all others. "
            f"If they stand for missing readings, give --missing {','.join([*(given or taken), *suspects])}."
        )
    # The option holds for all nodes, so it cannot repeat a guess that spared some.
    is_spared = any(is_code(own, map(float, taken)).any() for _, own in readings.nodes.values())
    return given or (() if is_spared else tuple(taken))


def difference_counters(readings: Readings, usual: Span) -> tuple[str, ...]:
    """Totals that never restart are left to the cleaning, which differences any series that wanders."""
    given = split_names(readings.given.counters, readings.nodes)
    if _is_none(given):
        return _NONE
    resets = {node: count_resets(values) for node, (_, values) in readings.nodes.items()}
    if given:
        nodes = _named(readings, "counters", given)
    else:
        nodes = [node for node, count in resets.items() if count is not None] if any(resets.values()) else []
    for node in nodes:
        lines, values = readings.nodes[node]
        if len(lines):
            rates = increases(values, readings.ticks[lines], usual.seconds * TICKS)
            readings.nodes[node] = lines[~np.isnan(rates)], rates[~np.isnan(rates)]
            readings.unknown[node] = np.append(readings.unknown[node], lines[np.isnan(rates)])
    if nodes and not given:
        readings.ledger.warnings.append(
            f"Read {listed(nodes)} as counters, with {counted(sum(filter(None, resets.values())), 'reset')} "
            "in all, and used their increase in each step. --counters names others, or none."
        )
    return given or _pattern(readings, nodes)


def held_nodes(readings: Readings) -> tuple[list[str], tuple[str, ...]]:
    """The nodes whose values last until their next row, and the option."""
    given = split_names(readings.given.hold, readings.nodes)
    if given:
        return ([], _NONE) if _is_none(given) else (_named(readings, "hold", given), given)
    uneven = [node for node, (lines, _) in readings.nodes.items() if has_uneven_times(readings.ticks[lines])]
    if not is_logged_on_change(readings.nodes[node][1] for node in uneven):
        return [], ()
    # A node that hardly ever changes has too few rows to show anything, and comes from the same logger.
    nodes = [node for node, (_, own) in readings.nodes.items() if node in uneven or np.diff(own).all()]
    readings.ledger.warnings.append(
        f"The values of {listed(nodes)} seem to be logged only when they change, so each holds until the "
        "next. --hold names others, or none."
    )
    return nodes, _pattern(readings, nodes)


def _named(readings: Readings, option: str, patterns: Sequence[str]) -> list[str]:
    nodes, idle = matching(list(readings.nodes), patterns)
    fault = f"no node is called {listed(map(repr, idle))} ({flag_of(option)})"
    if not nodes:
        files = listed(sorted(readings.ledger.paths), 3)
        raise InputError(f"{files}: {fault}. Name some of: {listed(readings.nodes)}.")
    if idle:
        readings.ledger.warnings.append(f"N{fault[1:]}.")
    return nodes


def _pattern(readings: Readings, nodes: Sequence[str]) -> tuple[str, ...]:
    return ("*",) if len(nodes) == len(readings.nodes) else tuple(nodes)


def _is_none(given: Sequence[str]) -> bool:
    return [text.lower() for text in given] == ["none"]


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def _text(code: float) -> str:
    """Short, unless that would name another number."""
    return next(
        text for digits in (7, 17) if is_code(np.array([code]), [float(text := f"{code:.{digits}g}")])
    )
