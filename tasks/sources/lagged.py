"""Cleaned time series as one process, with each step as output and the step before as input."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.records import Cleaning, Cycle, WindowRecord
from graphtide.tasks.common.words import counted, listed, share_of_whole
from graphtide.tasks.sources.spans import DAY, TICKS, Span
from graphtide.tasks.sources.time_axis import Ticks
from graphtide.tasks.sources.window_table import Window, require_nodes, windows_product
from gsp_core.linalg import Array
from gsp_core.methods.options import Profile
from gsp_core.prepare.cycles import FEWEST_REPEATS
from gsp_core.prepare.delays import LONGEST_LAG, delays_out_of_reach
from gsp_core.prepare.series import FEWEST_READINGS, CleanedSeries, CycleSearch, clean_series, segment_numbers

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
    *,
    cycle: str | None = None,
    averaged: int = 0,
    warnings: Sequence[str] = (),
    breaks: Sequence[int] = (),
) -> Product[WindowRecord]:
    """One process from T x N readings.

    `cycle` is the setting, and `averaged` counts for the account. `breaks` are the rows at which a new
    segment starts: each is cleaned by itself, and no sample pairs the rows of two.
    """
    if len(values) < FEWEST_READINGS:
        raise InputError(
            f"Too little data: series need at least {FEWEST_READINGS} steps, and there are {len(values)}. "
            "Give a longer period, or a shorter --step."
        )
    asked = _asked_cycles(cycle, timeline)
    calendar = {} if timeline.step.unit == "steps" else _CALENDAR
    named = {timeline.period_of(span): name for name, span in calendar.items()}
    search = CycleSearch(list(named)) if cycle is None else CycleSearch(list(asked), automatic=False)
    cleaned = clean_series(values, timeline.steps, timeline.clock, search, breaks)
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
    kept = [nodes[node] for node in cleaned.nodes]
    notes += _advice_on_step(cleaned.scores, kept, timeline.step)
    product = windows_product(
        {"steps": _window(cleaned, timeline, breaks)},
        kept,
        description=f"The output is each step, and the input is the step before. {account.summary}",
        profile=Profile(measured=True, links="direct"),
        left_out=left_out,
        warnings=[*warnings, *notes],
    )
    return replace(
        product, record=replace(product.record, cleaning=account, has_given_cycles=cycle is not None)
    )


def _advice_on_step(scores: Array, nodes: Sequence[str], step: Span) -> list[str]:
    """A warning if some node follows another by too many steps, with a step that makes it 12 or fewer."""
    if not (delays := delays_out_of_reach(scores)):
        return []
    follower, leader, lag = delays[0]
    longer = Span(step.amount * -(-2 * lag // LONGEST_LAG), step.unit)
    return [
        f"{nodes[follower]} seems to follow {nodes[leader]} by about {lag} steps, and links are found only "
        f"within {LONGEST_LAG}. A --step of {longer} would reach {counted(len(delays), 'such pair')}."
    ]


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


def _window(cleaned: CleanedSeries, timeline: Timeline, breaks: Sequence[int]) -> Window:
    follows = np.diff((timeline.steps + segment_numbers(len(timeline.steps), breaks))[cleaned.rows]) == 1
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
) -> Cleaning:
    def transformed(kind: str) -> list[str]:
        return [nodes[node] for node, transform in cleaned.transforms.items() if transform == kind]

    steps = timeline.steps[cleaned.rows]
    account = Cleaning(
        step="1 working day" if timeline.skips_weekends else str(timeline.step),
        step_seconds=None if timeline.step.unit == "steps" else timeline.step.seconds,
        steps=len(steps),
        missing_steps=int(steps[-1] - steps[0]) + 1 - len(steps),
        averaged=averaged,
        square_root=transformed("square root"),
        logarithm=transformed("logarithm"),
        differenced=[nodes[node] for node in cleaned.differenced],
        partly_differenced=[nodes[node] for node in cleaned.partly_differenced],
        detrended=[nodes[node] for node in cleaned.detrended],
        cycles=[
            Cycle(
                name=named.get(one.period, f"{one.period:.5g}-step"),
                steps=round(float(one.period), 4),
                harmonics=one.harmonics,
                share=round(float(one.share), 4),
            )
            for one in cleaned.cycles
        ],
        filled=cleaned.filled,
    )
    return replace(account, summary=_in_words(account, len(cleaned.nodes)))


def _in_words(account: Cleaning, nodes: int) -> str:
    def of(names: Sequence[str]) -> str:
        if len(names) == nodes:
            return "all nodes"
        return listed(names) if len(names) <= 3 else f"{len(names):,} nodes"

    size = "" if account.step_seconds is None else f" of {account.step}"
    gaps = f", with {account.missing_steps:,} more missing" if account.missing_steps else ""
    cycles = listed(
        f"{one.name} ({share_of_whole(one.share)} of the {'rest' if earlier else 'variance'})"
        for earlier, one in enumerate(account.cycles)
    )
    sentences: list[tuple[object, str]] = [
        (account.steps, f"{counted(account.steps, 'step')}{size}{gaps}."),
        (account.averaged, f"Averaged {counted(account.averaged, 'reading')} within their steps."),
        (
            account.square_root,
            f"Took square roots of {of(account.square_root)}, whose variance grows with the level.",
        ),
        (account.logarithm, f"Took logarithms of {of(account.logarithm)}, whose noise is multiplicative."),
        (account.differenced, f"Differenced {of(account.differenced)}, to remove random walks."),
        (
            account.partly_differenced,
            f"Partly differenced {of(account.partly_differenced)}, whose level wanders.",
        ),
        (account.cycles, f"Removed cycles: {cycles}."),
        (account.detrended, f"Removed a linear trend from {of(account.detrended)}."),
        (account.filled, f"Imputed {counted(account.filled, 'missing value')}."),
    ]
    return " ".join([*(text for applies, text in sentences if applies), "Replaced values by normal scores."])
