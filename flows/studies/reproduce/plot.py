"""An experiment's table as a picture."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from graphtide.flows.studies.reproduce.experiment import Experiment
from graphtide.tasks.report.palette import INK, MUTED, RULE, SHAPES, community_styles
from graphtide.tasks.report.sheet import Sheet, blank

# In points, from the upper left corner.
_PANEL_WIDTH, _PANEL_PITCH, _LEFT, _TOP, _BOTTOM, _HEIGHT = 330, 385, 50, 62, 300, 345
_TEXT_SIZE = 9
# Errors are on a logarithmic scale down to this size, so that exact recovery does not squeeze the rest.
_LEAST_ERROR = 1e-3


@dataclass(frozen=True)
class _Axis:
    """It spans its `ticks`. With a `floor` it is logarithmic above that value, and linear below."""

    label: str
    ticks: tuple[float, ...]
    floor: float | None = None

    def shares(self, values: ArrayLike) -> NDArray[np.float64]:
        """How far along the axis each value lies, from 0 to 1."""
        points = np.r_[self.ticks[0], self.ticks[-1], values].astype(float)
        low, high, *rest = np.arcsinh(points / self.floor) if self.floor else points
        return (np.array(rest) - low) / ((high - low) or 1)


def plot(experiment: Experiment, table: pd.DataFrame, path: Path) -> None:
    """Draw the error and the F-measure against `x`, with a line for each of `series`."""
    xs = tuple(sorted(table["x"].unique()))
    across = _Axis(experiment.x_label, xs, xs[0] / 10 if xs[-1] >= 100 * xs[0] else None)
    panels = {
        "error": _Axis("Mean recovery error", (0, 0.001, 0.01, 0.1, 1), _LEAST_ERROR),
        "f_measure": _Axis("Mean F-measure", (0, 0.2, 0.4, 0.6, 0.8, 1)),
    }
    lines = dict(list(table.groupby("series", sort=False)))
    styles = community_styles(dict.fromkeys(range(len(lines)), 2))
    title, legend_left = f"{experiment.title} (simulated signals)", _LEFT + 2 * _PANEL_PITCH - 25
    sheet = Sheet(blank(legend_left + 24 + 6 * max(map(len, lines)), _HEIGHT), title + "".join(lines))
    sheet.text(_LEFT, 20, title, 13, INK, bold=True)
    for panel, (column, up) in enumerate(panels.items()):
        left = _LEFT + panel * _PANEL_PITCH
        _draw_axes(sheet, left, across, up)
        for index, rows in enumerate(lines.values()):
            known = rows.dropna(subset=column)
            points = np.column_stack(
                [left + _PANEL_WIDTH * across.shares(known["x"]), _heights(up, known[column])]
            )
            sheet.line(points, styles[index].edge, 1.3)
            for point in points:
                _draw_marker(sheet, point, index, styles[index].edge)
    for index, name in enumerate(lines):
        _draw_marker(sheet, np.array([legend_left, _TOP + 16 * index]), index, styles[index].edge)
        sheet.text(legend_left + 10, _TOP + 16 * index, name, _TEXT_SIZE, INK)
    sheet.save(path, title)


def _heights(axis: _Axis, values: ArrayLike) -> NDArray[np.float64]:
    """A value that is far off the scale stands just above it."""
    return _BOTTOM - (_BOTTOM - _TOP) * axis.shares(values).clip(max=1.04)


def _draw_axes(sheet: Sheet, left: float, across: _Axis, up: _Axis) -> None:
    def write(x: float, y: float, text: str, share_before: float) -> None:
        sheet.text(x - share_before * sheet.text_width(text, _TEXT_SIZE), y, text, _TEXT_SIZE, MUTED)

    sheet.text(left, _TOP - 16, up.label, 10, INK)
    write(left + _PANEL_WIDTH / 2, _BOTTOM + 30, across.label, 0.5)
    for tick, y in zip(up.ticks, _heights(up, up.ticks), strict=True):
        sheet.line([(left, y), (left + _PANEL_WIDTH, y)], RULE, 0.75)
        write(left - 7, y, f"{tick:g}", 1)
    free_from = -np.inf
    for tick, x in zip(across.ticks, left + _PANEL_WIDTH * across.shares(across.ticks), strict=True):
        sheet.line([(x, _TOP), (x, _BOTTOM)], RULE, 0.75)
        half = sheet.text_width(text := f"{tick:,.10g}", _TEXT_SIZE) / 2 + 2
        if x - half >= free_from:
            write(x, _BOTTOM + 13, text, 0.5)
            free_from = x + half


def _draw_marker(sheet: Sheet, point: NDArray[np.float64], index: int, colour: str) -> None:
    """It is hollow, so that lines which coincide all show."""
    corners = list(SHAPES.values())[index % len(SHAPES)]
    sheet.line(point + 3.2 * np.array([*corners, corners[0]]), colour, 0.9)
