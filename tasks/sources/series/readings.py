"""The readings of all files, node by node, with an account of the rows that go unused."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.settings import Period
from graphtide.tasks.common.words import counted, listed
from graphtide.tasks.io.tables.ledger import REPEATED, Ledger
from graphtide.tasks.sources.series.missing_codes import missing_codes
from graphtide.tasks.sources.series.tables import LINES, READINGS, RUNS, names_of
from graphtide.tasks.sources.spans import DAY, TICKS
from gsp_core.linalg import Array

# The hour that a clock repeats each autumn, and a few corrected readings, stay far below this share.
_MOST_CLASHES = 0.1
_MINUTE = 60 * TICKS


class Readings:
    """Lines are numbered through all files. `ticks` has each line's time, and `nodes` each node's readings.

    Those are lines and values in time order, within the period, and with no reading twice.
    """

    def __init__(self, pieces: Sequence[tuple[str, Product]], ledger: Ledger, period: Period) -> None:
        self._ledger = ledger
        runs = ledger.gather(RUNS)
        ledger.require(runs[runs["readings"] > 0])
        lines = [product.tables[LINES.name] for _, product in pieces]
        self._starts = np.cumsum([0, *map(len, lines)])
        self.is_dated = self._is_dated()
        self.ticks, offsets = (
            np.concatenate([chunk.to_numpy() for table in lines for chunk in table[name].chunks])
            for name in ("tick", "offset")
        )
        self._join_time_zones(offsets)
        self.in_period = self._keep_period(period)
        self.nodes = self._by_node(pieces, runs)
        used = np.zeros(len(self.ticks), dtype=bool)
        for own, _ in self.nodes.values():
            used[own] = True
        self._drop_repeats(np.flatnonzero(self.in_period & ~used))

    def check_clashes(self, *, may_average: bool) -> None:
        """Warn of different readings of one node at one time. Refuse if so many must be different series."""
        count, example = 0, ""
        for node, (lines, values) in self.nodes.items():
            clashes = np.flatnonzero(np.diff(self.ticks[lines]) == 0)
            count += len(clashes)
            if len(clashes) and not example:
                pair = slice(clashes[0], clashes[0] + 2)
                pieces = np.searchsorted(self._starts, lines[pair], side="right") - 1
                one, other = (
                    f"{value:.10g} in {self._ledger.paths[piece]}"
                    for value, piece in zip(values[pair], pieces, strict=True)
                )
                when = names_of(self.ticks[lines[pair]], self.is_dated)[0]
                example = f"node {node} has {one} and {other} at {'' if self.is_dated else 'step '}{when}"
        if count > _MOST_CLASHES * sum(len(lines) for lines, _ in self.nodes.values()) and not may_average:
            raise InputError(
                f"{count:,} readings differ from another of the same node and time: {example}. Give each "
                "series its own name or its own times (see --node-column), or set --step to average them."
            )
        if count:
            self._ledger.warnings.append(
                f"Averaged {counted(count, 'reading')} with another of the same node and time: {example}."
            )

    def drop_missing_codes(self) -> None:
        """Otherwise nodes that fail together would share their most extreme values, and get an edge."""
        count, codes, nodes = 0, set(), []
        for node, (lines, values) in self.nodes.items():
            if found := missing_codes(values):
                is_reading = ~np.isin(values, found)
                self.nodes[node] = lines[is_reading], values[is_reading]
                count += len(values) - int(is_reading.sum())
                codes.update(found)
                nodes.append(node)
        if count:
            self._ledger.warnings.append(
                f"Took {counted(count, 'reading')} of {listed(f'{code:g}' for code in sorted(codes))} as "
                f"missing in {listed(nodes)}: that is a usual code, and far from their other readings."
            )

    def _drop_repeats(self, lines: NDArray[np.intp]) -> None:
        by_piece = np.split(self.ticks[lines], np.searchsorted(lines, self._starts[1:-1]))
        tallies = pd.DataFrame({"piece": range(len(by_piece)), "rows": [len(ticks) for ticks in by_piece]})
        self._ledger.drop(tallies, tallies["rows"] > 0, REPEATED)
        for piece, ticks in enumerate(by_piece):
            if self.is_dated and len(ticks):
                first, last = (pd.Timestamp(int(tick), unit="us") for tick in (ticks.min(), ticks.max()))
                self._ledger.note_repeats(piece, first, last)

    def _is_dated(self) -> bool:
        kinds = defaultdict(list)
        facts = zip(self._ledger.paths, self._ledger.facts("is_dated"), np.diff(self._starts), strict=True)
        for path, is_dated, lines in facts:
            if lines:
                kinds[is_dated].append(path)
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
            self._ledger.warnings.append(
                "The times are in several time zones, and were moved to UTC. --local-timezone names another."
            )

    def _keep_period(self, period: Period) -> NDArray[np.bool_]:
        if not (period.start or period.end):
            return np.ones(len(self.ticks), dtype=bool)
        if not self.is_dated:
            raise InputError(
                f"{listed(sorted(self._ledger.paths), 3)}: it has plain steps and no dates, so --start and "
                "--end cannot choose among them. Leave both out."
            )
        days = self.ticks // (DAY * TICKS)
        tallies = pd.concat(
            pd.Series(own).value_counts().rename_axis("day").reset_index(name="rows").assign(piece=piece)
            for piece, own in enumerate(np.split(days, self._starts[1:-1]))
        ).reset_index(drop=True)
        times = pd.Series(tallies["day"].to_numpy().astype("datetime64[D]"))
        kept = self._ledger.keep_period(tallies, times, period)["day"]
        return (days >= kept.min()) & (days <= kept.max())

    def _by_node(
        self, pieces: Sequence[tuple[str, Product]], runs: pd.DataFrame
    ) -> dict[str, tuple[NDArray[np.int32], Array]]:
        # Files such as one for each sensor all call their only column the same, and their own names differ.
        if runs["node"].nunique() == 1 and runs["file"].notna().all() and runs["file"].nunique() > 1:
            runs = runs.assign(node=runs["file"])
        self._ledger.check_nodes(runs["node"].nunique(), "Keep fewer nodes in the table.")
        found = defaultdict(list)
        # Of two equal readings the first is kept, so files are taken by path, whatever their order.
        for piece, own in sorted(runs.groupby("piece"), key=lambda group: self._ledger.paths[group[0]]):
            table, start = pieces[piece][1].tables[READINGS.name], np.int32(self._starts[piece])
            for node, count, end in zip(own["node"], own["readings"], own["readings"].cumsum(), strict=True):
                found[node].append((table.slice(end - count, count), start))
        return {node: self._ordered(found[node]) for node in sorted(found)}

    def _ordered(self, runs: list) -> tuple[NDArray[np.int32], Array]:
        lines, values = (
            parts[0] if len(parts) == 1 else np.concatenate(parts)
            for parts in (
                [run["line"].to_numpy() + start for run, start in runs],
                [run["value"].to_numpy() for run, _ in runs],
            )
        )
        if not (wanted := self.in_period[lines]).all():
            lines, values = lines[wanted], values[wanted]
        ticks = self.ticks[lines]
        if (np.diff(ticks) > 0).all():
            return lines, values
        order = np.lexsort((values, ticks))
        is_new = np.append(True, (np.diff(ticks[order]) != 0) | (np.diff(values[order]) != 0))
        return lines[order[is_new]], values[order[is_new]]
