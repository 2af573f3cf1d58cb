"""Read a table that gives nodes their names and known groups."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.words import listed
from graphtide.tasks.io.tables.labels import identifier, key, tidy
from graphtide.tasks.io.tables.whole import read_whole_table

_IDS = ("node", "ticker", "symbol", "locationid", "id", "sensor", "station", "meter", "code", "zone")
_NAMES = ("name", "security", "company", "companyname", "stationname", "zonename", "zone", "title")
_GROUPS = ("group", "sector", "gicssector", "borough", "category", "class", "community", "industry", "region")
_POSITIONS = ("lat", "latitude", "lon", "lng", "long", "longitude")
_LAYOUT = "Give it a header with the columns node and name, group or both."


def read_label_file(path: Path, shown: str, nodes: Collection[str]) -> pd.DataFrame:
    """The columns `label` and `group` for those of `nodes` that the file lists, indexed by node.

    Ids match exactly or, failing that, without case and punctuation, so that BRK.B finds BRK-B.
    """
    table = read_whole_table(path, shown).fillna("")
    header = {key(str(column)): column for column in reversed(table.columns)}
    matches = {column: _matching(table[column], nodes) for column in table.columns}
    named = [header[name] for name in _IDS if name in header]
    # Of several candidates, such as TLC's LocationID and Zone, the id is the one that the data uses.
    id_column = max(named or table.columns, key=lambda column: matches[column].nunique())
    others = {
        name: column for name, column in header.items() if column != id_column and name not in _POSITIONS
    }
    columns = {
        role: next((others[name] for name in names if name in others), None)
        for role, names in (("label", _NAMES), ("group", _GROUPS))
    }
    spare = others.get("label", next(iter(others.values())) if len(others) == 1 else None)
    if spare is not None and spare not in columns.values():
        # Names are mostly distinct, and groups are shared.
        filled = table[spare][table[spare] != ""]
        role = "label" if filled.nunique() > 0.75 * len(filled) else "group"
        columns[role] = columns[role] or spare
    if not any(columns.values()):
        raise InputError(f"{shown}: it has the columns {listed(list(table.columns))}. {_LAYOUT}")

    labels = pd.DataFrame(
        {role: table[column].map(tidy) if column else "" for role, column in columns.items()}, dtype=object
    )
    # Groups that differ only in letter case are one, spelled as it first comes.
    labels["group"] = labels["group"].groupby(labels["group"].map(str.casefold)).transform("first")
    labels = labels.where(labels != "").set_axis(matches[id_column])
    by_node = labels[labels.index.notna()].groupby(level=0)
    for role, counts in by_node.nunique().items():
        if (counts > 1).any():
            raise InputError(
                f"{shown}: node {counts.idxmax()!r} has several values in the column {columns[str(role)]!r}. "
                "Keep one row for each node."
            )
    return by_node.first()


def _matching(cells: pd.Series, nodes: Collection[str]) -> pd.Series:
    """The node that each cell names, or None."""
    exact = set(nodes)
    ids = cells.map(identifier).astype(object)
    # A node that the file names exactly takes no other row, and nor do two that differ only in punctuation.
    rest = pd.Series(sorted(exact - set(ids)), dtype=object)
    keys = rest.map(key)
    loose = {
        name: node for name, node, twin in zip(keys, rest, keys.duplicated(False), strict=True) if not twin
    }
    loose.pop("", None)
    return pd.Series([text if text in exact else loose.get(key(text)) for text in ids], dtype=object)
