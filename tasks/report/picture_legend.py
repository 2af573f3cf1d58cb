"""The marks of the picture, and the legend that explains them."""

from __future__ import annotations

from typing import Any

import numpy as np

from graphtide.tasks.report.geography import Array
from graphtide.tasks.report.palette import ALARM, INK, MUTED, NEGATIVE, SHAPES, Style
from graphtide.tasks.report.scene import Scene
from graphtide.tasks.report.sheet import Sheet
from graphtide.tasks.report.text import shorten

# This many communities leave room for every key and note below them.
LEGEND_ROWS = 14
# In points, from the upper left corner.
_LEFT, _TOP = 690, 86


def draw_mark(sheet: Sheet, place: Array, radius: float, style: Style) -> None:
    corners = np.array(SHAPES[style.shape])
    sheet.polygon(place + (radius + 0.5) * corners, INK)
    sheet.polygon(place + radius * corners, style.colour)


def draw_minus(sheet: Sheet, place: Array, radius: float) -> None:
    sheet.polygon(place + radius * np.array(SHAPES["circle"]), NEGATIVE)
    sheet.line(place + radius * np.array([(-0.6, 0), (0.6, 0)]), "#ffffff", 0.3 * radius)


def draw_ring(sheet: Sheet, place: Array, radius: float) -> None:
    sheet.ring(place, radius, ALARM, 1.6)


def draw_legend(
    sheet: Sheet,
    scene: Scene,
    communities: list[dict[str, Any]],
    notes: list[str],
    *,
    has_negative: bool,
    has_rings: bool,
) -> None:
    top = _TOP
    for community in communities[:LEGEND_ROWS]:
        members = community["members"]
        draw_mark(sheet, np.array([_LEFT, top]), 4, scene.styles[community["id"]])
        sheet.text(_LEFT + 12, top, f"Community {community['id']}: {len(members)} members", 9, INK)
        names = ", ".join(scene.nodes["name"][members[:6]])
        names = f"{community['group']}: {names}" if community["group"] else names
        sheet.text(_LEFT + 12, top + 11, shorten(names, 42), 7.5, MUTED)
        top += 28
    if has_rings:
        draw_ring(sheet, np.array([_LEFT, top]), 5)
        sheet.text(_LEFT + 12, top, "Anomaly: it has parted from its neighbours.", 7.5, INK)
        top += 15
    if has_negative:
        sheet.line([(_LEFT - 8, top), (_LEFT + 8, top)], NEGATIVE, 1.5)
        draw_minus(sheet, np.array([_LEFT, top]), 4)
        sheet.text(_LEFT + 12, top, "Negative edge: one rises as the other falls.", 7.5, INK)
        top += 15
    for line, note in enumerate(notes):
        sheet.text(_LEFT - 4, top + 12 * line, note, 7.5, MUTED)
