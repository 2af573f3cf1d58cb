"""A colour and a shape for each community, which readers with any colour vision can tell apart."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

# Okabe and Ito's palette, with slate for its black. Each fill comes with the ink that is legible on it.
_COLOURS = (
    ("#0072b2", "#ffffff"),
    ("#e69f00", "#111111"),
    ("#009e73", "#111111"),
    ("#cc79a7", "#111111"),
    ("#56b4e9", "#111111"),
    ("#d55e00", "#111111"),
    ("#3d3a50", "#ffffff"),
    ("#f0e442", "#111111"),
)
# No more than about eight colours can be told apart, so each further eight communities take a new shape.
_SHAPES = ("circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x", "star")


@dataclass(frozen=True)
class Style:
    colour: str
    ink: str
    shape: str


ALONE = Style("#d5d9df", "#111111", "circle")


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

    styles = dict.fromkeys(sizes, ALONE)
    for slot, community in owners.items():
        shape, colour = divmod(slot, len(_COLOURS))
        styles[community] = Style(*_COLOURS[colour], _SHAPES[shape % len(_SHAPES)])
    return styles
