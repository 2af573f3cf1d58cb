"""The readings of all files, node by node, with an account of the rows that go unused."""

import json
from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.settings import Period
from graphtide.tasks.common.words import listed
from graphtide.tasks.io.tables.labels import key
from graphtide.tasks.io.tables.ledger import REPEATED, Ledger
from graphtide.tasks.io.tables.options import FILE, ReadOptions
from graphtide.tasks.sources.series import units
from graphtide.tasks.sources.series.description import split_names
from graphtide.tasks.sources.series.naming import name_nodes, stray_spellings, without_alternatives
from graphtide.tasks.sources.series.records import SeriesFile
from graphtide.tasks.sources.series.tables import LINES, MISSING_CODE, NO_VALUE, READINGS, RUNS
from graphtide.tasks.sources.spans import DAY, TICKS
from gsp_core.linalg import Array

Lines = NDArray[np.int32]
_MINUTE = 60 * TICKS


class Readings:
    """Lines are numbered through all files. `ticks` has each line's time, and `nodes` each node's readings.

    Those are lines and values in time order, within the period, and with no reading twice. `unknown` has the
    lines that say that a node's reading is missing, and `before` its last value before the period. `used`
    marks the lines that give some reading. `given` holds those of the user's options that concern all files.
    """

    def __init__(
        self, pieces: Sequence[tuple[str, Product[SeriesFile]]], ledger: Ledger[SeriesFile], period: Period
    ) -> None:
        self.ledger = ledger
        runs = ledger.gather(RUNS)
        ledger.require(runs[runs["readings"] > 0])
        self.given = ReadOptions(**pieces[0][1].record.given)
        self._starts = np.cumsum([0, *(len(product.tables[LINES.name]) for _, product in pieces)])
        self.is_dated = self._is_dated()
        lines, readings = (
            pa.concat_tables([product.tables[spec.name] for _, product in pieces])
            for spec in (LINES, READINGS)
        )
        self.ticks = lines["tick"].to_numpy()
        self._join_time_zones(lines["offset"].to_numpy())
        self._in_period = self._keep_period(period)
        self._lines, self._values = readings["line"].to_numpy(), readings["value"].to_numpy()
        # Of two equal readings the first is kept, so files are taken by path, whatever their order.
        runs = runs.assign(start=runs["readings"].cumsum() - runs["readings"], rank=ledger.rank_by_path(runs))
        runs = self._with_spans(runs).sort_values("rank", kind="stable")
        if self.given.value_column and not self.given.layout:
            runs = without_alternatives(runs)
        self.naming = name_nodes(
            runs,
            ledger.paths,
            partial(self._clashes_between_tables, runs),
            by_file=FILE in split_names(self.given.node_column),
            may_guess=not self.given.node_column,
            is_pinned=self.given.layout is not None,
        )
        runs = self._respelled(runs.assign(name=self.naming.names))
        ledger.check_nodes(runs["name"].nunique(), "Keep fewer nodes in the table.")
        self._labels = runs.groupby("piece")["labels"].first()
        self.places = runs.dropna(subset=["lat", "lon"]).groupby("name")[["lat", "lon"]].last()
        self.nodes: dict[str, tuple[Lines, Array]] = {}
        self.unknown: dict[str, Lines] = {}
        self.before: dict[str, float] = {}
        self._take(runs)
        del self._lines, self._values

    def piece_of(self, lines: NDArray[np.integer]) -> NDArray[np.intp]:
        return np.searchsorted(self._starts, lines, side="right") - 1

    def label_between(self, piece: int, other: int) -> str | None:
        """A column that has one value in each of two files, and not the same."""
        own, others = (json.loads(self._labels[one]) for one in (piece, other))
        return next((name for name in own if others.get(name, own[name]) != own[name]), None)

    def drop_codes(self, are_codes: dict[str, NDArray[np.bool_]]) -> None:
        """Take the marked readings as missing. A row that keeps others counts as dropped in part."""
        shares = np.zeros((2, len(self.ticks)), dtype=np.int16)
        for node, (lines, values) in self.nodes.items():
            shares[0, lines] += 1
            if (is_code := are_codes.get(node)) is not None:
                shares[1, lines[is_code]] += 1
                self.nodes[node] = lines[~is_code], values[~is_code]
                self.unknown[node] = np.append(self.unknown[node], lines[is_code])
                if np.isin(self.before.get(node, np.nan), values[is_code]):
                    del self.before[node]
        is_lost = self.used & (shares[0] == shares[1])
        self._drop(is_lost, MISSING_CODE, named=True)
        self.used &= ~is_lost
        self._require_some()
        partly = np.flatnonzero(self.used & (shares[1] > 0))
        by_piece = np.bincount(self.piece_of(partly), shares[1, partly] / shares[0, partly])
        for piece in np.flatnonzero(by_piece).tolist():
            self.ledger.partly_dropped[piece] = round(float(by_piece[piece]), 3)

    def _respelled(self, runs: pd.DataFrame) -> pd.DataFrame:
        """Correct the stray spellings in a long table. Two names with readings at one time are two nodes."""
        keyed = runs[runs["measure"].notna()]

        def ticks(name: str) -> NDArray[np.int64]:
            own = keyed.loc[keyed["name"] == name, ["start", "readings", "piece"]]
            return self.ticks[self._of_runs(own.to_numpy())[0]]

        strays = stray_spellings(keyed["name"], keyed["readings"])
        strays = {one: usual for one, usual in strays.items() if not np.isin(ticks(one), ticks(usual)).any()}
        if strays:
            self.ledger.warnings.append(
                f"Read {listed(f'{one!r} as {usual!r}' for one, usual in strays.items())}."
            )
        if totals := [name for name in keyed["name"].unique() if key(name) in ("total", "grandtotal")]:
            self.ledger.warnings.append(
                f"The node {totals[0]} may be the sum of the others, and would then be linked to all. "
                "--exclude-nodes leaves it out."
            )
        return runs.assign(name=runs["name"].replace(strays)) if strays else runs

    def _take(self, runs: pd.DataFrame) -> None:
        has_value, self.used = np.zeros((2, len(self.ticks)), dtype=bool)
        first = self.ticks[self._in_period].min()
        factors = self._factors(runs)
        columns = runs[["start", "readings", "piece"]].to_numpy()
        for node, own in sorted(runs.groupby("name").indices.items()):
            lines, values = self._of_runs(columns[own], None if factors is None else factors[own])
            if not (wanted := self._in_period[lines]).all():
                earlier = np.where(self.ticks[lines] < first, self.ticks[lines], np.iinfo(np.int64).min)
                if earlier.max() > np.iinfo(np.int64).min:
                    self.before[node] = float(values[earlier.argmax()])
                lines, values = lines[wanted], values[wanted]
            is_unknown = np.isnan(values)
            self.unknown[node] = lines[is_unknown]
            if is_unknown.any():
                lines, values = lines[~is_unknown], values[~is_unknown]
            has_value[lines] = True
            self.nodes[node] = self._ordered(lines, values)
            self.used[self.nodes[node][0]] = True
        self._drop(self._in_period & ~has_value, NO_VALUE)
        self._drop(repeats := has_value & ~self.used, REPEATED)
        self._require_some()
        dated = np.flatnonzero(repeats & self.is_dated)
        for piece, ticks in pd.Series(self.ticks[dated]).groupby(self.piece_of(dated)):
            self.ledger.note_repeats(piece, ticks.to_numpy().astype("datetime64[us]"))

    def _require_some(self) -> None:
        self.ledger.require(pd.DataFrame(index=np.flatnonzero(self.used)[:1], columns=["line"]))

    def _of_runs(self, runs: NDArray[np.int64], factors: Array | None = None) -> tuple[Lines, Array]:
        """The lines and values of some runs, each of which is a row of start, length and piece."""
        starts, counts, pieces = runs.T
        offsets = self._starts[pieces].astype(np.int32)
        if len(runs) == 1:
            own = slice(starts[0], starts[0] + counts[0])
            lines, values = self._lines[own] + offsets[0], self._values[own]
        else:
            at = np.arange(counts.sum()) + np.repeat(starts - (counts.cumsum() - counts), counts)
            lines, values = self._lines[at] + np.repeat(offsets, counts), self._values[at]
        return lines, values if factors is None else values * np.repeat(factors, counts)

    def _ordered(self, lines: Lines, values: Array) -> tuple[Lines, Array]:
        ticks = self.ticks[lines]
        if (np.diff(ticks) > 0).all():
            return lines, values
        order = np.lexsort((values, ticks))
        is_new = np.append(True, (np.diff(ticks[order]) != 0) | (np.diff(values[order]) != 0))
        return lines[order[is_new]], values[order[is_new]]

    def _with_spans(self, runs: pd.DataFrame) -> pd.DataFrame:
        """Add each run's first and last tick, which only several tables or several keys need."""
        first, last = np.zeros((2, len(runs)), dtype=np.int64)
        if runs["piece"].nunique() > 1 or runs["file"].nunique() > 1 or runs["rest"].notna().any():
            is_filled = (runs["readings"] > 0).to_numpy()
            offsets = self._starts[runs["piece"]].astype(np.int32)
            ticks = self.ticks[self._lines + np.repeat(offsets, runs["readings"])]
            for ends, reduce in ((first, np.minimum), (last, np.maximum)):
                ends[is_filled] = reduce.reduceat(ticks, runs["start"].to_numpy()[is_filled])
        return runs.assign(first=first, last=last)

    def _clashes_between_tables(self, runs: pd.DataFrame, names: pd.Series) -> float:
        columns = runs[["start", "readings", "piece"]].to_numpy()
        tables = runs.groupby(["piece", "file"], dropna=False).ngroup().to_numpy()
        ends, worst = runs[["first", "last"]].to_numpy(), 0.0
        for own in names.groupby(names).indices.values():
            spans = ends[own][np.argsort(ends[own, 0])]
            if not (spans[1:, 0] <= np.maximum.accumulate(spans[:-1, 1])).any():
                continue
            lines, values = self._of_runs(columns[own])
            order = np.argsort(self.ticks[lines], kind="stable")
            is_clash = (np.diff(self.ticks[lines][order]) == 0) & (np.abs(np.diff(values[order])) > 0)
            is_clash &= np.diff(np.repeat(tables[own], columns[own, 1])[order]) != 0
            worst = max(worst, is_clash.sum() / max(len(lines), 1))
        return worst

    def _factors(self, runs: pd.DataFrame) -> Array | None:
        """What brings each run to its node's unit. A bare 0 is the same in any."""
        if (runs["suffix"] == "").all():
            return None
        factors, converted, unread = np.ones(len(runs)), [], []
        columns, suffixes = runs[["start", "readings", "piece"]].to_numpy(), runs["suffix"].to_numpy()
        for node, own in sorted(runs.groupby("name").indices.items()):
            counts = {
                suffix: int((np.abs(self._of_runs(columns[own[suffixes[own] == suffix]])[1]) > 0).sum())
                for suffix in set(suffixes[own])
            }
            found = units.factors({suffix: count for suffix, count in counts.items() if count} or {"": 0})
            if found is None:
                files = listed(sorted({self.ledger.paths[piece] for piece in columns[own, 2]}), 3)
                mixed = listed(repr(suffix) if suffix else "none" for suffix in sorted(counts))
                raise InputError(
                    f"{files}: node {node} has readings in units that cannot be converted: {mixed}. Export "
                    "them in one unit, or leave the column out with --ignore-columns."
                )
            factors[own] = [found.get(suffix, 1) for suffix in suffixes[own]]
            if odd := [suffix for suffix, factor in found.items() if np.isnan(factor)]:
                unread.append(f"{node} ({listed(map(repr, odd))})")
            elif len(set(found.values())) > 1:
                converted.append(f"{node} ({listed(filter(None, found))})")
        if converted:
            self.ledger.warnings.append(f"Converted readings to one unit in {listed(converted)}.")
        if unread:
            self.ledger.warnings.append(
                f"Took as missing the numbers with an unknown ending in {listed(unread)}."
            )
        return factors

    def _drop(self, unwanted: NDArray[np.bool_], reason: str, *, named: bool = False) -> None:
        rows = np.bincount(self.piece_of(np.flatnonzero(unwanted)))
        tallies = pd.DataFrame({"piece": range(len(rows)), "rows": rows})
        self.ledger.drop(tallies, tallies["rows"] > 0, reason, named=named)

    def _is_dated(self) -> bool:
        kinds = defaultdict(list)
        for path, file, lines in zip(
            self.ledger.paths, self.ledger.files, np.diff(self._starts), strict=True
        ):
            if lines:
                kinds[file.is_dated].append(path)
        if len(kinds) > 1:
            raise InputError(
                f"{listed(sorted(kinds[False]), 3)}: plain steps cannot be joined with the times in "
                f"{listed(sorted(kinds[True]), 3)}. Give files of one kind, or name --time-column."
            )
        return True in kinds

    def _join_time_zones(self, offsets: NDArray[np.float32]) -> None:
        """Times stay on the local clock, which daily cycles follow, unless several clocks run at once."""
        known = ~np.isnan(offsets)
        if not known.any() or np.nanmin(offsets) == np.nanmax(offsets):
            return
        instants = self.ticks - np.nan_to_num(offsets).astype(np.int64) * _MINUTE
        half_hours = np.concatenate(
            [pd.unique(instants[offsets == one] // (30 * _MINUTE)) for one in pd.unique(offsets[known])]
        )
        if len(np.unique(half_hours)) < len(half_hours):
            self.ticks = instants
            self.ledger.warnings.append(
                "The times are in several time zones, and were moved to UTC. --local-timezone names another."
            )

    def _keep_period(self, period: Period) -> NDArray[np.bool_]:
        if not (period.start or period.end):
            return np.ones(len(self.ticks), dtype=bool)
        if not self.is_dated:
            raise InputError(
                f"{listed(sorted(self.ledger.paths), 3)}: it has plain steps and no dates, so --start and "
                "--end cannot choose among them. Leave both out."
            )
        days = self.ticks // (DAY * TICKS)
        pieces = np.repeat(np.arange(len(self._starts) - 1, dtype=np.int32), np.diff(self._starts))
        tallies = pd.DataFrame({"piece": pieces, "day": days}).value_counts().reset_index(name="rows")
        times = pd.Series(tallies["day"].to_numpy().astype("datetime64[D]"))
        kept = self.ledger.keep_period(tallies, times, period)["day"]
        return (days >= kept.min()) & (days <= kept.max())
