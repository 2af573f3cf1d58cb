"""Cleaned time series as one process, with each step as output and the step before as input."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.words import counted, listed, share_of_whole
from graphtide.tasks.sources.spans import DAY, TICKS, Span
from graphtide.tasks.sources.time_axis import Ticks
from graphtide.tasks.sources.window_table import Window, require_nodes, windows_product
from gsp_core.choices import Method
from gsp_core.linalg import Array
from gsp_core.methods.options import Profile
from gsp_core.prepare.cycles import FEWEST_REPEATS
from gsp_core.prepare.series import FEWEST_READINGS, CleanedSeries, CycleSearch, clean_series

_CALENDAR = {"daily": Span(DAY, "seconds"), "weekly": Span(7 * DAY, "seconds"), "yearly": Span(12, "months")}
# Resampling keeps a block whole. Blocks are at least this long unless that leaves too few to choose among.
_BLOCK_STEPS, _FEWEST_BLOCKS, _MOST_BLOCKS = 25, 8, 100
# Above this share of imputed values, links are weakened enough to warn of.
_MUCH_FILLED = 0.1


@dataclass(frozen=True, eq=False)
class Timeline:
    """When each row of a table of series happened.

    Attributes:
        names: Each row's time or step, as text.
        steps: Each row's number. Neighbours' numbers differ by 1.
        clock: Each row's time, in steps.
        step: The time between neighbours.
        skips_weekends: Whether Friday and Monday are neighbours.
    """

    names: NDArray[np.str_]
    steps: NDArray[np.int64]
    clock: Array
    step: Span
    skips_weekends: bool = False

    @classmethod
    def of(
        cls, names: NDArray[np.str_], steps: Ticks, ticks: Ticks, step: Span, *, skips_weekends: bool
    ) -> Self:
        clock = (ticks - ticks[0]) / TICKS / step.seconds if skips_weekends else steps.astype(float)
        return cls(names, steps, clock, step, skips_weekends)

    def period_of(self, span: Span) -> float:
        """A length in steps. A bare number is one already."""
        return span.amount if span.unit == "steps" else span.seconds / self.step.seconds


def lagged_product(
    values: Array,
    nodes: Sequence[str],
    timeline: Timeline,
    method: Method,
    *,
    cycle: str | None = None,
    averaged: int = 0,
    warnings: Sequence[str] = (),
) -> Product:
    """One process from T x N readings. `cycle` is the setting, and `averaged` counts for the account."""
    if len(values) < FEWEST_READINGS:
        raise InputError(
            f"Too little data: series need at least {FEWEST_READINGS} steps, and there are {len(values)}. "
            "Give a longer period, or a shorter --step."
        )
    asked = _asked_cycles(cycle, timeline)
    calendar = {} if timeline.step.unit == "steps" else _CALENDAR
    named = {timeline.period_of(span): name for name, span in calendar.items()}
    search = CycleSearch(list(named)) if cycle is None else CycleSearch(list(asked), automatic=False)
    cleaned = clean_series(values, timeline.steps, timeline.clock, search)
    reasons = {
        "it has too few readings": cleaned.sparse,
        "it never varies": cleaned.constant,
        "it is nothing but a cycle or a trend": cleaned.predictable,
    }
    left_out = {nodes[node]: reason for reason, columns in reasons.items() for node in columns}
    require_nodes(len(cleaned.nodes), left_out)

    account = _account(cleaned, nodes, timeline, named, averaged)
    notes = [
        f"The cycle of {span} was not removed: the data must cover it {FEWEST_REPEATS} times."
        for period, span in asked.items()
        if period not in [one.period for one in cleaned.cycles]
    ]
    if cleaned.filled > _MUCH_FILLED * cleaned.scores.size:
        notes.append(
            f"{cleaned.filled / cleaned.scores.size:.0%} of the values are missing and were imputed, which "
            "weakens the links of their nodes. A longer --step leaves fewer gaps."
        )
    product = windows_product(
        {"steps": _window(cleaned, timeline)},
        [nodes[node] for node in cleaned.nodes],
        description=f"The output is each step, and the input is the step before. {account['summary']}",
        method=method,
        profile=Profile(measured=True, links="direct"),
        left_out=left_out,
        warnings=[*warnings, *notes],
    )
    return replace(product, facts={**product.facts, "cleaning": account})


def _asked_cycles(cycle: str | None, timeline: Timeline) -> dict[float, Span]:
    spans = [] if cycle in (None, "none") else [Span.parse(part) for part in str(cycle).split(",")]
    for span in spans:
        if timeline.step.unit == "steps" and span.unit != "steps":
            raise InputError(
                f"The table has plain steps, so a cycle of {span} has no meaning. "
                "Give --cycle a number of steps."
            )
        if timeline.period_of(span) < 2:
            raise InputError(
                f"A cycle of {span} is shorter than two steps of {timeline.step}. Give a longer --cycle."
            )
    return {timeline.period_of(span): span for span in spans}


def _window(cleaned: CleanedSeries, timeline: Timeline) -> Window:
    follows = np.diff(timeline.steps[cleaned.rows]) == 1
    rows = slice(None) if follows.all() else follows
    samples = timeline.names[cleaned.rows][1:][rows]
    count = int(np.clip(len(samples) // _BLOCK_STEPS, _FEWEST_BLOCKS, _MOST_BLOCKS))
    blocks = np.array([f"{block:02}" for block in range(count)])[
        np.arange(len(samples)) * count // max(len(samples), 1)
    ]
    return Window(samples, blocks, cleaned.scores[:-1][rows], cleaned.scores[1:][rows])


def _account(
    cleaned: CleanedSeries,
    nodes: Sequence[str],
    timeline: Timeline,
    named: Mapping[float, str],
    averaged: int,
) -> dict[str, Any]:
    """The manifest's `cleaning`."""

    def transformed(kind: str) -> list[str]:
        return [nodes[node] for node, transform in cleaned.transforms.items() if transform == kind]

    steps = timeline.steps[cleaned.rows]
    account = {
        "step": "1 working day" if timeline.skips_weekends else str(timeline.step),
        "step_seconds": None if timeline.step.unit == "steps" else timeline.step.seconds,
        "steps": len(steps),
        "missing_steps": int(steps[-1] - steps[0]) + 1 - len(steps),
        "averaged": averaged,
        "square_root": transformed("square root"),
        "logarithm": transformed("logarithm"),
        "differenced": [nodes[node] for node in cleaned.differenced],
        "detrended": [nodes[node] for node in cleaned.detrended],
        "cycles": [
            {
                "name": named.get(one.period, f"{one.period:.5g}-step"),
                "steps": round(float(one.period), 4),
                "harmonics": one.harmonics,
                "share": round(one.share, 4),
            }
            for one in cleaned.cycles
        ],
        "filled": cleaned.filled,
    }
    return {"summary": _in_words(account, len(cleaned.nodes)), **account}


def _in_words(account: Mapping[str, Any], nodes: int) -> str:
    def of(key: str) -> str:
        names = account[key]
        return (
            "all nodes"
            if len(names) == nodes
            else listed(names)
            if len(names) <= 3
            else f"{len(names):,} nodes"
        )

    size = "" if account["step_seconds"] is None else f" of {account['step']}"
    gaps = f", with {account['missing_steps']:,} more missing" if account["missing_steps"] else ""
    cycles = listed(
        f"{one['name']} ({share_of_whole(one['share'])} of the variance)" for one in account["cycles"]
    )
    sentences = {
        "steps": f"{counted(account['steps'], 'step')}{size}{gaps}.",
        "averaged": f"Averaged {counted(account['averaged'], 'reading')} within their steps.",
        "square_root": f"Took square roots of {of('square_root')}, whose variance grows with the level.",
        "logarithm": f"Took logarithms of {of('logarithm')}, whose noise is multiplicative.",
        "differenced": f"Differenced {of('differenced')}, to remove random walks.",
        "cycles": f"Removed cycles: {cycles}.",
        "detrended": f"Removed a linear trend from {of('detrended')}.",
        "filled": f"Imputed {counted(account['filled'], 'missing value')}.",
    }
    done = [sentence for key, sentence in sentences.items() if account[key]]
    return " ".join([*done, "Replaced values by normal scores."])
