"""Name the nodes of all tables together. Where tables use one name for different series, tell them apart."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from graphtide.tasks.io.tables.labels import identifier
from graphtide.tasks.io.tables.options import FILE
from graphtide.tasks.io.tables.vocabulary import column_key
from graphtide.tasks.sources.series.columns import NODE_NAMES

# Two series under one name make half of its time, or of its readings, double. An overlap makes far less.
_DOUBLED, _SINGLE = 1 / 3, 0.1
# Two files that disagree may be two versions of one export. Three with unlike names are hardly that.
_FEWEST_FILES = 3
COLUMNS = "@columns"


@dataclass(frozen=True, eq=False)
class Naming:
    """Each run's node. `by` is what had to tell tables apart, if anything: a label, FILE or COLUMNS."""

    names: pd.Series
    by: str | None = None
    is_lone: bool = False
    """Whether each table holds one series, which `by` then names alone."""


def name_nodes(
    runs: pd.DataFrame,
    paths: Sequence[str],
    clashes: Callable[[pd.Series], float],
    *,
    by_file: bool,
    may_guess: bool,
    is_pinned: bool,
) -> Naming:
    """`runs` are RUNS with `piece`, and the `first` and `last` tick of each.

    `clashes` gives, under some names, the largest share of a node's readings that another table contradicts.
    """
    runs = runs.assign(table=runs.groupby(["piece", "file"], dropna=False, sort=False).ngroup())
    node = runs["node"].astype(object)
    if runs["rest"].notna().any():
        whole = _join(node, runs["rest"])
        node = (
            whole
            if _overlap_share(runs.assign(table=whole), node, worst=True) > 0
            else node.where(node != "", whole)
        )
    if (runs.groupby("table")["measure"].nunique() > 1).any():
        node = _join(node, runs["measure"])
    is_lone = bool((node.groupby(runs["table"]).nunique() == 1).all())
    if by_file:
        is_keyed = runs["measure"].notna().any()
        return Naming(_with_file(runs, paths, None if is_lone and not is_keyed else node))
    if runs["table"].nunique() == 1 or not may_guess:
        return Naming(node)
    is_single = is_lone and node.nunique() == 1
    is_clashing = clashes(node) > _DOUBLED
    if not (is_single or is_clashing or _overlap_share(runs, node) > _DOUBLED):
        return Naming(node)
    for label, values in _labels(runs) if is_lone or not is_pinned else ():
        names = values if is_lone else _join(values, node)
        is_evident = is_single or is_clashing or is_lone or column_key(label) in NODE_NAMES
        is_apart = _overlap_share(runs, names) <= _SINGLE if not is_clashing else clashes(names) <= _SINGLE
        if is_evident and names.nunique() > node.nunique() and is_apart:
            return Naming(names, label, is_lone)
    columns = runs["measure"].astype(object).where(runs["measure"].notna(), node)
    if is_lone and columns.nunique() > node.nunique() and clashes(columns) <= _SINGLE:
        return Naming(columns, COLUMNS, is_lone)
    files = _with_file(runs, paths, None if is_lone else node)
    stems = {re.sub(r"[\d\W_]+", "", _file_name(paths[piece], file)[-1]) for piece, file in _tables(runs)}
    are_stations = is_clashing and not is_pinned and len(stems) >= _FEWEST_FILES and clashes(files) <= _SINGLE
    return (
        Naming(files, FILE, is_lone) if (is_single and files.nunique() > 1) or are_stations else Naming(node)
    )


def without_alternatives(runs: pd.DataFrame) -> pd.DataFrame:
    """If some table has only one of the value columns, they are alternatives, and each keeps its first."""
    measures = runs.groupby(["piece", "file"], dropna=False)["measure"]
    if not (measures.nunique() == 1).any():
        return runs
    return runs[runs["measure"].isna() | (runs["measure"] == measures.transform("first"))]


def stray_spellings(names: pd.Series, readings: pd.Series) -> dict[str, str]:
    """Names that a few rows spell in another case or with a full stop, and the usual spelling of each."""
    counts = readings.groupby(names).sum().sort_values(ascending=False, kind="stable")
    usual: dict[str, str] = {}
    strays = {}
    for name, count in counts.items():
        first = usual.setdefault(name.casefold().rstrip("."), name)
        if count < _SINGLE * counts[first]:
            strays[name] = first
    return strays


def _labels(runs: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    """The columns that have one value in each table, those named like a node first."""
    known = {text: json.loads(text) for text in runs["labels"].unique()}
    shared = [name for name in next(iter(known.values())) if all(name in own for own in known.values())]
    for name in sorted(shared, key=lambda name: column_key(name) not in NODE_NAMES):
        yield (
            name,
            runs["labels"].map({text: identifier(own[name]) for text, own in known.items()}).astype(object),
        )


def _tables(runs: pd.DataFrame) -> list[tuple[int, str | None]]:
    """Each table's piece and name inside it, in the order of `table`."""
    tables = runs.drop_duplicates("table")
    return [
        (piece, file if isinstance(file, str) else None)
        for piece, file in zip(tables["piece"], tables["file"], strict=True)
    ]


def _file_name(path: str, inner: str | None) -> tuple[str, str]:
    """What holds a table, and its own name: a folder and a file, or a workbook and a sheet."""
    outer = PurePosixPath(re.sub(r"\.(gz|bz2|xz|zst)$|\?.*", "", path.replace("\\", "/")))
    names = [outer.parent.name, outer.stem, *(inner.split("/") if inner else [])]
    return names[-2], names[-1]


def _with_file(runs: pd.DataFrame, paths: Sequence[str], node: pd.Series | None) -> pd.Series:
    """Names that start with the file's: without its year, or with its folder, where the tables need that."""
    folders, stems = zip(*(_file_name(paths[piece], file) for piece, file in _tables(runs)), strict=True)
    undated = [
        re.sub(r"[-_ .]*(?<!\d)(19|20)\d\d([-_]?\d\d){0,2}(?!\d)", "", stem).strip("-_ .") for stem in stems
    ]
    both = [f"{folder}/{stem}" for folder, stem in zip(folders, stems, strict=True)]

    def of(own: Sequence[str]) -> pd.Series:
        files = pd.Series(np.array(own, dtype=object)[runs["table"]], runs.index, dtype=object)
        return files if node is None else _join(files, node)

    for own in (undated, folders if len(set(undated)) == 1 else (), stems, both):
        most = _DOUBLED if own is stems else _SINGLE
        if len(set(own)) > 1 and all(own) and _overlap_share(runs, of(own)) <= most:
            return of(own)
    return of(stems)


def _overlap_share(runs: pd.DataFrame, names: pd.Series, *, worst: bool = False) -> float:
    """The share of its time that a table of one name shares with an earlier one: in all, or at `worst`."""
    filled = runs.assign(name=names)[runs["readings"] > 0]
    spans = filled.groupby(["name", "table"]).agg(first=("first", "min"), last=("last", "max")).reset_index()
    spans = spans.sort_values(["name", "first"])
    reach = spans.groupby("name")["last"].cummax().groupby(spans["name"]).shift().fillna(-np.inf)
    double = (np.minimum(reach, spans["last"]) - spans["first"] + 1).clip(lower=0)
    length = spans["last"] - spans["first"] + 1
    if worst:
        return float((double / length).max())
    return float(double.sum() / length.astype(float).sum())


def _join(first: pd.Series, second: pd.Series) -> pd.Series:
    first, second = first.astype(object), second.astype(object).where(second.notna(), "")
    return first + np.where((first != "") & (second != ""), " / ", "").astype(object) + second
