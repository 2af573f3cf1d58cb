"""A static picture of the report's first view. It keeps no shared state, so it may be drawn on any thread."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from PIL import Image

from graphtide.tasks.report.anomalies import Anomaly
from graphtide.tasks.report.edges import MOST_EDGES_DRAWN, by_view, criterion
from graphtide.tasks.report.geography import Array, Map
from graphtide.tasks.report.palette import ALARM, EDGE_BETWEEN, INK, MUTED, NEGATIVE, RULE
from graphtide.tasks.report.picture_ground import draw_ground
from graphtide.tasks.report.picture_legend import LEGEND_ROWS, draw_legend, draw_mark, draw_minus, draw_ring
from graphtide.tasks.report.scene import Scene
from graphtide.tasks.report.sheet import PIXELS_PER_POINT, Sheet, blank
from graphtide.tasks.report.text import shorten
from graphtide.tasks.report.wording import FIRM_RULES

# In points, from the upper left corner.
_WIDTH, _HEIGHT = 900, 620
_LEFT, _TOP, _RIGHT, _BOTTOM = 14, 74, 668, 610
_MIDDLE, _GRAPH_SIZE = np.array([_LEFT + _RIGHT, _TOP + _BOTTOM]) / 2, np.array([590, 500])
_NORTH_UP = np.array([1, -1])
_PIN_INSET, _POINTERS = 8, "→↘↓↙←↖↑↗"
_RING_GAP = 4.5
_SIDES = np.array([(1, 0), (-1, 0), (0, -1), (0, 1)])
_LABEL_SIZE, _LABEL_LENGTH, _MOST_LABELS = 7.5, 32, 90


@dataclass(frozen=True)
class Heading:
    """The words above the picture, and the notices that end its legend."""

    title: str
    caption: str
    credits: list[str]


def write_picture(
    scene: Scene, communities: list[dict[str, Any]], anomalies: list[Anomaly], heading: Heading, path: Path
) -> None:
    """Of `anomalies`, those that last are marked."""
    background = blank(_WIDTH, _HEIGHT)
    places, scale = _paste_map(background, scene, scene.map) if scene.map else (_fit(scene.network), 0)
    sheet = Sheet(background, "".join([*scene.nodes["name"], *scene.nodes["group"].dropna()]))
    sheet.text(28, 34, heading.title, 18, INK, bold=True)
    sheet.text(28, 56, heading.caption, 10, MUTED)

    strength = scene.nodes["strength"].to_numpy()
    largest = np.clip(120 / np.sqrt(len(places)), 7, 11 if scene.map else 17)
    radii = largest * (0.25 + 0.25 * np.sqrt(strength / (strength.max() or 1)))
    edges = by_view(scene.edges, len(places) if scene.map else 0)
    edges = edges[edges["view"] == edges["view"].min()]
    edges = edges[~np.isnan(places[edges["first"], 0] + places[edges["second"], 0])].head(MOST_EDGES_DRAWN)
    places, pointers = _pin(places)
    _draw_edges(sheet, scene, edges, places, radii)
    for row in np.flatnonzero(~np.isnan(places[:, 0])).tolist():
        draw_mark(sheet, places[row], radii[row], scene.styles[scene.nodes["community"].iat[row]])
    rows = [found.row for found in anomalies if found.end is None and found.row is not None]
    ringed = [row for row in dict.fromkeys(rows) if not np.isnan(places[row, 0])]
    radii[ringed] += _RING_GAP
    for row in ringed:
        draw_ring(sheet, places[row], radii[row])
    if scene.map:
        _draw_frame(sheet, scale)
    _draw_labels(sheet, scene, edges, places, radii, pointers, ringed)
    notes = _notes(scene, edges, len(communities), places, pointers) + heading.credits
    draw_legend(
        sheet, scene, communities, notes, has_negative=edges["negative"].any(), has_rings=bool(ringed)
    )
    sheet.save(path, heading.title)


def _fit(places: Array) -> Array:
    low, high = places.min(axis=0), places.max(axis=0)
    return _MIDDLE + _NORTH_UP * _GRAPH_SIZE * (places - (low + high) / 2) / np.maximum(high - low, 3)


def _pin(places: Array) -> tuple[Array, list[str]]:
    """Move the places that are out of view to the border, and give each an arrow that points its way."""
    offsets = places - _MIDDLE
    excess = (np.abs(offsets) / (_MIDDLE - (_LEFT, _TOP) - _PIN_INSET)).max(axis=1)
    eighths = np.arctan2(offsets[:, 1], offsets[:, 0]) / (np.pi / 4)
    pointers = [
        f" {_POINTERS[round(turn)]}" if far > 1 else "" for turn, far in zip(eighths, excess, strict=True)
    ]
    return _MIDDLE + offsets / np.maximum(excess, 1)[:, None], pointers


def _paste_map(background: Image.Image, scene: Scene, ground: Map) -> tuple[Array, float]:
    """Return the nodes' places on the picture, and the points in a kilometre."""
    low, high = ground.opening_corners
    scale = (_GRAPH_SIZE / np.maximum(high - low, 0.1)).min()

    def to_points(places: Array) -> Array:
        return _MIDDLE + _NORTH_UP * scale * (places - (low + high) / 2)

    image = draw_ground(
        ground,
        [scene.styles[community] for community in scene.nodes["community"]],
        (PIXELS_PER_POINT * (_RIGHT - _LEFT), PIXELS_PER_POINT * (_BOTTOM - _TOP)),
        lambda places: PIXELS_PER_POINT * (to_points(places) - (_LEFT, _TOP)),
    )
    background.paste(image, (PIXELS_PER_POINT * _LEFT, PIXELS_PER_POINT * _TOP))
    return to_points(ground.places), scale


def _draw_frame(sheet: Sheet, scale: float) -> None:
    """The border of a map, and its scale bar."""
    sheet.line(
        [(_LEFT, _TOP), (_RIGHT, _TOP), (_RIGHT, _BOTTOM), (_LEFT, _BOTTOM), (_LEFT, _TOP)], RULE, 0.75
    )
    power = 10 ** np.floor(np.log10(100 / scale))
    kilometres = power * next((step for step in (5, 2) if step * power * scale <= 100), 1)
    sheet.line([(28, _BOTTOM - 12), (28 + kilometres * scale, _BOTTOM - 12)], MUTED, 1)
    sheet.text(34 + kilometres * scale, _BOTTOM - 12, f"{kilometres:g} km", 8, MUTED, halo=True)


def _draw_edges(sheet: Sheet, scene: Scene, edges: pd.DataFrame, places: Array, radii: Array) -> None:
    boldness = np.clip(np.sqrt(150 / max(len(edges), 1)), 0.45, 0.8 if scene.map else 1)
    community, heaviest = scene.nodes["community"].to_numpy(), edges["weight"].max()
    over_streets = bool(scene.map and scene.map.density)
    for edge in edges.sort_index(ascending=False).itertuples():
        share, start, end = edge.weight / heaviest, places[edge.first], places[edge.second]
        is_inside = community[edge.first] == community[edge.second]
        colour = scene.styles[community[edge.first]].edge if is_inside else EDGE_BETWEEN
        width, opacity = boldness * (0.4 + 3.6 * share), boldness * (0.36 + 0.4 * share)
        if over_streets:
            colour, width, opacity = INK, 0.7 * width, 0.5 + 0.3 * share
        if edge.negative:
            colour = NEGATIVE
        if edge.leads and (length := np.hypot(*(end - start))) > 0:
            along, head = (end - start) / length, min(5 + 1.5 * width, length / 2)
            tip = end - along * radii[edge.second]
            end, across = tip - along * head, 0.45 * head * along[::-1] * _NORTH_UP
            sheet.polygon([tip, end + across, end - across], colour, 0.9)
        sheet.line([start, end], colour, width, opacity if edge.firm else opacity / 2)
    for edge in edges[edges["negative"]].itertuples():
        middle, share = (places[edge.first] + places[edge.second]) / 2, edge.weight / heaviest
        draw_minus(sheet, middle, boldness * (2.7 + 2.3 * share))


def _draw_labels(
    sheet: Sheet,
    scene: Scene,
    edges: pd.DataFrame,
    places: Array,
    radii: Array,
    pointers: list[str],
    ringed: list[int],
) -> None:
    """Label nodes in turn, each on a side where it covers no node and no other label.

    The `ringed` nodes come first, and their labels may cover a node rather than be left out.
    """
    taken = np.hstack([places - 0.8 * radii[:, None], places + 0.8 * radii[:, None]])
    crossings = _crossings(edges, places)
    for row in dict.fromkeys([*ringed, *scene.by_turns()]):
        if len(taken) == len(places) + _MOST_LABELS:
            break
        if np.isnan(places[row, 0]):
            continue
        name = shorten(scene.nodes["name"].iat[row], _LABEL_LENGTH) + pointers[row]
        half = np.array([sheet.text_width(name, _LABEL_SIZE) / 2 + 1, _LABEL_SIZE / 2 + 1])
        centres = places[row] + _SIDES[np.argsort(crossings[row], kind="stable")] * (half + radii[row] + 1)
        boxes = np.hstack([centres - half, centres + half])
        overlaps = (boxes[:, None, :2] < taken[:, 2:]) & (boxes[:, None, 2:] > taken[:, :2])
        overlaps = overlaps[..., 0] & overlaps[..., 1]
        is_inside = ((boxes[:, :2] > (_LEFT, _TOP)) & (boxes[:, 2:] < (_RIGHT, _BOTTOM))).all(axis=1)
        free = is_inside & ~overlaps.any(axis=1)
        if row in ringed and not free.any():
            free = is_inside & ~overlaps[:, len(places) :].any(axis=1)
        if free.any():
            side, colour = free.argmax(), ALARM if row in ringed else INK
            sheet.text(boxes[side, 0] + 1, centres[side, 1], name, _LABEL_SIZE, colour, halo=True)
            taken = np.vstack([taken, boxes[side]])


def _crossings(edges: pd.DataFrame, places: Array) -> Array:
    """For each node and side, the weight of the edges that leave that way."""
    first, second, weight = (edges[column].to_numpy() for column in ("first", "second", "weight"))
    offset = places[second] - places[first]
    along = np.nan_to_num(offset / np.maximum(np.hypot(*offset.T), 1e-9)[:, None]) @ _SIDES.T
    # A label is wide, so above or below its node it meets edges from a wider angle.
    sharpness = np.where(_SIDES[:, 1], 2, 8)
    crossings = np.zeros((len(places), len(_SIDES)))
    np.add.at(crossings, first, weight[:, None] * along.clip(min=0) ** sharpness)
    np.add.at(crossings, second, weight[:, None] * along.clip(max=0) ** sharpness)
    return crossings


def _notes(
    scene: Scene, drawn: pd.DataFrame, communities: int, places: Array, pointers: list[str]
) -> list[str]:
    notes = ["Thicker lines are stronger edges." if len(scene.edges) else "No edges were found."]
    if len(drawn) < len(scene.edges):
        notes.append(f"{len(drawn):,} of {len(scene.edges):,} edges are drawn.")
    if rule := FIRM_RULES.get(criterion(drawn) or ""):
        notes.append(f"{'They have' if drawn['firm'].all() else 'None has'} {rule}.")
    if drawn["leads"].any():
        notes += ["An arrow starts at the node that moves first.", "Leading is not causing."]
    if communities > LEGEND_ROWS:
        notes.append(f"The {LEGEND_ROWS} largest of {communities} communities are listed.")
    if unplaced := int(np.isnan(places[:, 0]).sum()):
        notes.append(f"Not drawn, for lack of coordinates: {unplaced}.")
    if any(pointers):
        notes.append("Nodes at the border lie beyond it.")
    return notes
