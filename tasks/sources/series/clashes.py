"""Different readings of one node at one time: average a few, and name the cause of many."""

import shlex

import numpy as np

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.words import counted, listed
from graphtide.tasks.io.tables.options import FILE
from graphtide.tasks.io.tables.table import binary_fault
from graphtide.tasks.sources.series.description import Description
from graphtide.tasks.sources.series.readings import Readings
from graphtide.tasks.sources.spans import Span
from graphtide.tasks.sources.time_axis import names_of

# The hour that a clock repeats each autumn, and a few corrected readings, stay far below this share.
_MOST_CLASHES = 0.1


def check_clashes(readings: Readings, usual: Span | None, *, has_step: bool) -> None:
    """A step allows averaging, unless a pinned layout overlooks a column that tells the rows apart."""
    ledger = readings.ledger
    counts = {
        node: int((np.diff(readings.ticks[own]) == 0).sum()) for node, (own, _) in readings.nodes.items()
    }
    if not (count := sum(counts.values())):
        return
    node = max(counts, key=counts.__getitem__)
    lines, values = readings.nodes[node]
    at = int(np.argmax(np.diff(readings.ticks[lines]) == 0))
    pieces = readings.piece_of(lines[at : at + 2])
    one, other = (f"{values[at + n]:.10g} in {ledger.paths[piece]}" for n, piece in enumerate(pieces))
    when = names_of(readings.ticks[lines[at : at + 1]], readings.is_dated)[0]
    example = f"node {node} has {one} and {other} at {'' if readings.is_dated else 'step '}{when}"
    file = ledger.files[pieces[0]]
    apart = file.separating
    is_many = count > _MOST_CLASHES * sum(len(own) for own, _ in readings.nodes.values())
    if not is_many or (has_step and not (apart and readings.given.layout)):
        hint = f" The column {apart.name!r} tells them apart." if apart else ""
        ledger.warnings.append(
            f"Averaged {counted(count, 'reading')} with another of the same node and time: {example}.{hint}"
        )
        return
    read = Description.of(file.read)
    step = shlex.quote(str(usual or "1d").removesuffix(" steps").removesuffix(" step").replace(" ", ""))
    if apart:
        as_time = f"--time-column {_listing(*read.time_column, apart.name)}"
        as_node = f"--node-column {_listing(*read.node_column, apart.name)}"
        way_out = f"The column {apart.name!r} tells the rows apart: give " + (
            f"{as_time}." if apart.holds_times else f"{as_node}, or {as_time} if it is a part of the time."
        )
    elif label := readings.label_between(*pieces):
        keys = _listing(*read.node_column, label)
        way_out = f"The column {label!r} tells the files apart: give --node-column {keys}."
    elif pieces[0] != pieces[1] or len(file.parts) > 1:
        one_value = "" if read.value_column else ", and --value-column to keep one column of each"
        way_out = (
            f"If each file holds nodes of its own, give --node-column {_listing(FILE, *read.node_column)}"
            f"{one_value}. If they are versions of the same readings, remove the older ones."
        )
    elif file.binary:
        way_out = f"No column tells the rows apart, but {binary_fault(file.binary[0])}"
    elif read.ignore_columns and readings.given.layout:
        way_out = f"Check whether an ignored column tells the rows apart: {listed(read.ignore_columns)}."
    else:
        way_out = (
            f"No column tells the rows apart. If they repeat a measurement, --step {step} averages them."
        )
    raise InputError(
        f"{ledger.paths[pieces[0]]}: it was read as {read.in_words()}, but {count:,} readings differ from "
        f"another of the same node and time: {example}. {way_out}"
    )


def _listing(*names: str) -> str:
    return shlex.quote(",".join(names))
