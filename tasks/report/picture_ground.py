"""The background of the picture's map: land, the nodes' areas, and the density of pickups."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from PIL import Image, ImageColor, ImageDraw

from graphtide.tasks.report.geography import Array, Map
from graphtide.tasks.report.palette import GROUND, Style


def draw_ground(
    ground: Map, styles: list[Style], size: tuple[int, int], to_pixels: Callable[[Array], Array]
) -> Image.Image:
    """`styles` has one entry for each node."""
    image = Image.new("RGB", size, GROUND["beyond"] if ground.land else "white")
    ink = Image.new("RGB", size, GROUND["streets"])
    pen, ink_pen = ImageDraw.Draw(image), ImageDraw.Draw(ink)
    for ring in ground.land:
        pen.polygon(to_pixels(ring).ravel().tolist(), GROUND["land"], GROUND["border"])
    # The largest ring comes first, so that a zone inside another's hole is drawn over it.
    rings = [(ring, style) for rings, style in zip(ground.rings, styles, strict=True) for ring in rings]
    for ring, style in sorted(rings, key=lambda entry: -abs(_area(entry[0]))):
        corners = to_pixels(ring).ravel().tolist()
        is_hole = _area(ring) < 0
        if ground.density:
            ink_pen.polygon(corners, GROUND["streets"] if is_hole else style.edge)
        else:
            pen.polygon(corners, GROUND["land"] if is_hole else _tinted(style.colour), "white")
    if ground.density:
        (left, bottom), (right, top) = to_pixels(ground.density.corners)
        opacity = ground.density.opacity().point(lambda value: round(value * GROUND["street_opacity"]))
        opacity = opacity.reduce(max(int(opacity.width / (right - left)), 1))
        across, down = opacity.width / (right - left), opacity.height / (bottom - top)
        placement = (across, 0, -left * across, 0, down, -top * down)
        image.paste(
            ink, mask=opacity.transform(size, Image.Transform.AFFINE, placement, Image.Resampling.BILINEAR)
        )
    return image


def _area(ring: Array) -> float:
    """Positive if the ring runs anticlockwise."""
    return float(np.sum(ring[:-1, 0] * ring[1:, 1] - ring[1:, 0] * ring[:-1, 1]) / 2)


def _tinted(colour: str) -> tuple[int, ...]:
    return tuple(round(255 + GROUND["tint"] * (channel - 255)) for channel in ImageColor.getrgb(colour))
