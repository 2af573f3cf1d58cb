"""A colour and a shape for each community, which readers with any colour vision can tell apart."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any


def _corners(
    radii: list[float], repeats: int, turn: float = 0, angles: tuple[float, ...] = (0,)
) -> list[tuple[float, float]]:
    """Points at these radii and angles in degrees from the top, repeated evenly around a circle."""
    polar = [
        (radius, math.radians(turn + angle + 360 * repeat / repeats))
        for repeat in range(repeats)
        for radius, angle in zip(radii, angles, strict=True)
    ]
    return [
        (round(radius * math.sin(angle), 3), round(-radius * math.cos(angle), 3)) for radius, angle in polar
    ]


# Okabe and Ito's palette, with slate for its black. Each fill comes with the ink that is legible on it,
# and with a shade dark enough for thin lines.
_COLOURS = (
    ("#0072b2", "#ffffff", "#0a5f93"),
    ("#e69f00", "#111111", "#b87a00"),
    ("#009e73", "#111111", "#007d5b"),
    ("#cc79a7", "#111111", "#a9558a"),
    ("#3d3a50", "#ffffff", "#3d3a50"),
    ("#56b4e9", "#111111", "#3390c4"),
    ("#d55e00", "#111111", "#b04c00"),
    ("#f0e442", "#111111", "#a39a12"),
)
EDGE_BETWEEN = "#5c6673"
# Neither is a community's colour, and neither is the only cue: there is also a minus sign, and a ring.
NEGATIVE, ALARM = "#7a1fb8", "#c1121f"
INK, MUTED, RULE = "#1b2430", "#566170", "#dfe3e8"
# No more than about eight colours can be told apart, so each further eight communities take a new shape.
# These are the corners of each, for a radius of 1 and with y down.
SHAPES = {
    "circle": _corners([1], 24),
    "square": _corners([1.25], 4, 45),
    "diamond": _corners([1.3], 4),
    "triangle-up": _corners([1.35], 3),
    "triangle-down": _corners([1.35], 3, 180),
    "cross": _corners([1.25, 0.56, 1.25], 4, 0, (18, 45, 72)),
    "x": _corners([1.25, 0.56, 1.25], 4, 45, (18, 45, 72)),
    "star": _corners([1.45, 0.62], 5, 0, (0, 36)),
}
# The colours and opacities of a map's background. Beyond a zone file's land may be water or more land.
GROUND: dict[str, Any] = {
    "beyond": "#e7ebef",
    "land": "#fdfdfc",
    "border": "#e9ebec",
    "streets": "#788391",
    "street_opacity": 0.9,
    "tint": 0.3,
}


@dataclass(frozen=True)
class Style:
    colour: str
    ink: str
    shape: str
    edge: str


ALONE = Style("#d5d9df", "#111111", "circle", EDGE_BETWEEN)


def community_styles(sizes: Mapping[int, int]) -> dict[int, Style]:
    """Style each community, given its number of members. A community of one is grey.

    The style follows from the id, so that a community looks the same in the next run. Ids grow without
    bound over many runs: where two would share a style, the younger takes the first that is free.
    """
    communities = sorted(community for community, size in sizes.items() if size > 1)
    slots = len(_COLOURS) * -(-len(communities) // len(_COLOURS))
    owners: dict[int, int] = {}
    for community in communities:
        owners.setdefault(community % slots, community)
    free = (slot for slot in itertools.count() if slot not in owners)
    for community in sorted(set(communities) - set(owners.values())):
        owners[next(free)] = community
    return dict.fromkeys(sizes, ALONE) | {community: _style(slot) for slot, community in owners.items()}


def styles_over_time(windows: Sequence[Mapping[int, int]]) -> dict[int, Style]:
    """Style the communities of successive windows, given the sizes in each.

    Many come and go, so a style passes to a new community once its owner has been gone for a window.
    """
    slots: dict[int, int] = {}
    for before, sizes in itertools.pairwise([{}, *windows]):
        for community in sorted(sizes):
            if sizes[community] > 1 and community not in slots:
                taken = {slots[other] for other in (*before, *sizes) if other in slots}
                choices = itertools.chain([community % len(_COLOURS)], itertools.count())
                slots[community] = next(slot for slot in choices if slot not in taken)
    return {
        community: _style(slots[community]) if community in slots else ALONE
        for sizes in windows
        for community in sizes
    }


def _style(slot: int) -> Style:
    shape, colour = divmod(slot, len(_COLOURS))
    fill, ink, edge = _COLOURS[colour]
    return Style(fill, ink, list(SHAPES)[shape % len(SHAPES)], edge)
