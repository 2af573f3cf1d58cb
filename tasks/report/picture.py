"""A static picture of the graph. It uses no pyplot state, so it may be drawn on any thread."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke

from graphtide.tasks.report.geography import Array, Map
from graphtide.tasks.report.lettering import Lettering
from graphtide.tasks.report.palette import EDGE_BETWEEN, Style
from graphtide.tasks.report.scene import MOST_EDGES_DRAWN, Scene, by_prominence
from graphtide.tasks.report.text import shorten

_INK, _MUTED, _RULE = "#1b2430", "#566170", "#dfe3e8"
_MARKERS = {
    "circle": "o",
    "square": "s",
    "diamond": "D",
    "triangle-up": "^",
    "triangle-down": "v",
    "cross": "P",
    "x": "X",
    "star": "*",
}
# The axes measure in points, so that marks and labels can be fitted without a trial drawing.
_WIDTH, _HEIGHT, _DOTS_PER_POINT = 900, 620, 2
_GRAPH_CORNER, _GRAPH_SIZE = np.array([45, 30]), np.array([590, 505])
_LEGEND_LEFT, _LEGEND_ROWS = 690, 16
_SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
_LABEL_SIZE, _LABEL_LENGTH, _MOST_LABELS = 7.5, 28, 90


def write_picture(
    scene: Scene, communities: list[dict[str, Any]], title: str, caption: str, path: Path
) -> None:
    figure = Figure(figsize=(_WIDTH / 72, _HEIGHT / 72), dpi=72 * _DOTS_PER_POINT, facecolor="white")
    figure.set_layout_engine("none")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, _WIDTH), ylim=(0, _HEIGHT))
    axes.set_axis_off()
    lettering = Lettering(axes, "".join(scene.nodes["name"]))
    lettering.write(28, _HEIGHT - 34, title, 18, color=_INK, weight="bold")
    lettering.write(28, _HEIGHT - 56, caption, 10, color=_MUTED)

    places = _draw_map(axes, lettering, scene, scene.map) if scene.map else _fit_network(scene.network)
    _draw_edges(axes, scene, places)
    diameters = _draw_nodes(axes, scene, places)
    _draw_labels(lettering, scene, places, diameters)
    _draw_legend(axes, lettering, scene, communities, unplaced=int(np.isnan(places[:, 0]).sum()))
    FigureCanvasAgg(figure).print_png(path, metadata={"Software": None, "Title": title})


def _fit_network(places: Array) -> Array:
    low, high = places.min(axis=0), places.max(axis=0)
    return _GRAPH_CORNER + _GRAPH_SIZE * (0.5 + (places - (low + high) / 2) / np.maximum(high - low, 3))


def _draw_map(axes: Axes, lettering: Lettering, scene: Scene, ground: Map) -> Array:
    """Draw the outlines and a scale, and return the nodes' places on the picture."""
    low, high = ground.corners
    frame = Rectangle((14, 10), _LEGEND_LEFT - 36, _HEIGHT - 84, fill=False, edgecolor=_RULE, linewidth=0.7)
    axes.add_artist(frame)
    scale = (_GRAPH_SIZE / np.maximum(high - low, 0.1)).min()
    shift = _GRAPH_CORNER + _GRAPH_SIZE / 2 - scale * (low + high) / 2
    for rings, community in zip(ground.rings, scene.nodes["community"], strict=True):
        if rings:
            outline = Outline.make_compound_path(
                *(Outline(scale * ring + shift, closed=True) for ring in rings)
            )
            tint = to_rgba(scene.styles[community].colour, 0.22)
            patch = PathPatch(outline, facecolor=tint, edgecolor="white", linewidth=0.7, zorder=0)
            axes.add_artist(patch).set_clip_path(frame)
    power = 10 ** np.floor(np.log10(100 / scale))
    kilometres = power * next((step for step in (5, 2) if step * power * scale <= 100), 1)
    axes.add_artist(Line2D([28, 28 + kilometres * scale], [22, 22], color=_MUTED, linewidth=1))
    lettering.write(34 + kilometres * scale, 22, f"{kilometres:g} km", 8, color=_MUTED)
    return scale * ground.places + shift


def _draw_edges(axes: Axes, scene: Scene, places: Array) -> None:
    edges = by_prominence(scene.edges).head(MOST_EDGES_DRAWN).sort_index(ascending=False)
    if edges.empty:
        return
    share = (edges["weight"] / edges["weight"].max()).to_numpy()
    boldness = np.clip(np.sqrt(150 / len(edges)), 0.45, 1)
    ends = edges[["first", "second"]].to_numpy()
    colours = [
        scene.styles[one].edge if one == other else EDGE_BETWEEN
        for one, other in scene.nodes["community"].to_numpy()[ends]
    ]
    lines = LineCollection(
        list(places[ends]),
        linewidths=boldness * (0.4 + 3.6 * share),
        colors=list(map(to_rgba, colours, boldness * (0.36 + 0.4 * share))),
        capstyle="round",
        zorder=1,
    )
    axes.add_collection(lines, autolim=False)


def _draw_nodes(axes: Axes, scene: Scene, places: Array) -> Array:
    strength = scene.nodes["strength"].to_numpy()
    largest = np.clip(120 / np.sqrt(len(places)), 7, 11 if scene.map else 17)
    diameters = largest * (0.5 + 0.5 * np.sqrt(strength / (strength.max() or 1)))
    styles = scene.nodes["community"].map(scene.styles)
    for style in dict.fromkeys(styles):
        rows = (styles == style).to_numpy()
        axes.scatter(places[rows, 0], places[rows, 1], diameters[rows] ** 2, zorder=2, **_mark(style))
    return diameters


def _mark(style: Style) -> dict[str, Any]:
    return {"marker": _MARKERS[style.shape], "color": style.colour, "edgecolors": _INK, "linewidths": 0.4}


def _draw_labels(lettering: Lettering, scene: Scene, places: Array, diameters: Array) -> None:
    """Label nodes in turn, each on a side where it covers no node and no other label."""
    radii = diameters[:, None] / 2
    taken = np.hstack([places - 0.8 * radii, places + 0.8 * radii])
    crossings = _crossings(scene, places)
    halo = [withStroke(linewidth=2, foreground="white")]
    for row in scene.by_turns():
        if len(taken) == len(places) + _MOST_LABELS:
            break
        if np.isnan(places[row, 0]):
            continue
        name = shorten(scene.nodes["name"][row], _LABEL_LENGTH)
        half = np.array([lettering.width(name, _LABEL_SIZE) / 2 + 1, _LABEL_SIZE / 2 + 1])
        for side in _SIDES[np.argsort(crossings[row], kind="stable")]:
            centre = places[row] + side * (half + radii[row] + 1)
            low, high = centre - half, centre + half
            covers = ((low < taken[:, 2:]) & (high > taken[:, :2])).all(axis=1).any()
            if not covers and low[0] > 16 and high[0] < _LEGEND_LEFT - 24:
                lettering.write(
                    centre[0], centre[1], name, _LABEL_SIZE, color=_INK, ha="center", path_effects=halo
                )
                taken = np.vstack([taken, [*low, *high]])
                break


def _crossings(scene: Scene, places: Array) -> Array:
    """For each node and side, the weight of the edges that leave that way."""
    first, second, weight = (scene.edges[column].to_numpy() for column in ("first", "second", "weight"))
    offset = places[second] - places[first]
    along = np.nan_to_num(offset / np.maximum(np.hypot(*offset.T), 1e-9)[:, None]) @ _SIDES.T
    # A label is wide, so above or below its node it meets edges from a wider angle.
    sharpness = np.where(_SIDES[:, 1], 2, 8)
    crossings = np.zeros((len(places), len(_SIDES)))
    np.add.at(crossings, first, weight[:, None] * along.clip(min=0) ** sharpness)
    np.add.at(crossings, second, weight[:, None] * along.clip(max=0) ** sharpness)
    return crossings


def _draw_legend(
    axes: Axes, lettering: Lettering, scene: Scene, communities: list[dict[str, Any]], unplaced: int
) -> None:
    height = _HEIGHT - 100
    for community in communities[:_LEGEND_ROWS]:
        style, members = scene.styles[community["id"]], community["members"]
        axes.scatter(_LEGEND_LEFT, height, 60, **_mark(style))
        heading = f"Community {community['id']}: {len(members)} members"
        lettering.write(_LEGEND_LEFT + 12, height, heading, 9, color=_INK)
        leaders = shorten(", ".join(scene.nodes["name"][members[:6]]), 40)
        lettering.write(_LEGEND_LEFT + 12, height - 11, leaders, 7.5, color=_MUTED)
        height -= 28
    notes = ["Thicker lines are stronger edges." if len(scene.edges) else "No edges were found."]
    if len(communities) > _LEGEND_ROWS:
        notes.append(f"The {_LEGEND_ROWS} largest of {len(communities)} communities are listed.")
    if len(scene.edges) > MOST_EDGES_DRAWN:
        notes.append(f"{MOST_EDGES_DRAWN:,} edges are drawn: each node's strongest.")
    if unplaced:
        notes.append(f"Not drawn, for lack of coordinates: {unplaced}.")
    for line, note in enumerate(notes):
        lettering.write(_LEGEND_LEFT - 4, height - 12 * line, note, 7.5, color=_MUTED)
