"""A sheet to draw shapes and text on, measured in points from its upper left corner."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageColor, ImageDraw
from PIL.PngImagePlugin import PngInfo

from graphtide.tasks.report.lettering import Lettering

PIXELS_PER_POINT = 2
# Pillow does not smooth the edges of shapes, so they are drawn this many times as large and then reduced.
_OVERSAMPLING = 2
_SCALE = PIXELS_PER_POINT * _OVERSAMPLING


def blank(width: int, height: int) -> Image.Image:
    """A white background of this many points."""
    return Image.new("RGB", (PIXELS_PER_POINT * width, PIXELS_PER_POINT * height), "white")


class Sheet:
    """Text lies above all shapes. `characters` are those of the users' text."""

    def __init__(self, background: Image.Image, characters: str) -> None:
        size = (_OVERSAMPLING * background.width, _OVERSAMPLING * background.height)
        self._image = background.resize(size, Image.Resampling.NEAREST)
        self._pen = ImageDraw.Draw(self._image, "RGBA")
        self._lettering = Lettering(characters)
        self._texts: list[Callable[[ImageDraw.ImageDraw], None]] = []

    def line(self, points: ArrayLike, colour: str, width: float, opacity: float = 1) -> None:
        self._pen.line(_pixels(points), _rgba(colour, opacity), max(round(_SCALE * width), 1))

    def ring(self, centre: ArrayLike, radius: float, colour: str, width: float) -> None:
        corners = np.asarray(centre) + np.array([[-radius], [radius]])
        self._pen.ellipse(_pixels(corners), outline=_rgba(colour, 1), width=round(_SCALE * width))

    def polygon(self, points: ArrayLike, colour: str, opacity: float = 1) -> None:
        self._pen.polygon(_pixels(points), _rgba(colour, opacity))

    def text(
        self,
        x: float,
        y: float,
        text: str,
        size: float,
        colour: str,
        *,
        bold: bool = False,
        halo: bool = False,
    ) -> None:
        left, middle, pixels = (PIXELS_PER_POINT * value for value in (x, y, size))
        write = self._lettering.write
        self._texts.append(
            partial(write, x=left, y=middle, text=text, size=pixels, colour=colour, bold=bold, halo=2 * halo)
        )

    def text_width(self, text: str, size: float) -> float:
        return self._lettering.width(text, PIXELS_PER_POINT * size) / PIXELS_PER_POINT

    def save(self, path: Path, title: str) -> None:
        image = self._image.reduce(_OVERSAMPLING)
        pen = ImageDraw.Draw(image)
        for write in self._texts:
            write(pen)
        metadata = PngInfo()
        metadata.add_text("Title", title)
        image.save(path, "PNG", pnginfo=metadata, compress_level=2)


def _pixels(points: ArrayLike) -> list[float]:
    return (_SCALE * np.asarray(points, dtype=float)).ravel().tolist()


def _rgba(colour: str, opacity: float) -> tuple[int, ...]:
    return (*ImageColor.getrgb(colour)[:3], round(255 * opacity))
