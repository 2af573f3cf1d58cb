"""The density of pickups as an image, in which streets, shores and airports show."""

from __future__ import annotations

import base64
import io
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from PIL import Image

Array = NDArray[np.float64]

# These three keep the image to a few hundred kilobytes.
_MOST_PIXELS_ACROSS, _MOST_PIXELS_INKED, _SHADES = 2400, 400_000, 12
# Pixels grow, up to this many microdegrees, until those with pickups have this many on average.
_COARSEST, _FEWEST_PICKUPS = 1000, 2
# The image reaches this share of the nodes' extent beyond them on each side.
_MARGIN = 0.25
# The opacity of the quietest pixel that has any pickups.
_FAINTEST = 0.38
# In a busy centre every pixel has pickups. Streets show there against the mean of this many pixels across.
_SURROUNDINGS = 15


@dataclass(frozen=True)
class Raster:
    """A shade from 0 (no pickups) for each pixel, top row first, and the lower left and upper right."""

    shades: NDArray[np.uint8]
    corners: Array

    def scaled(self, scale: Array) -> Raster:
        return replace(self, corners=self.corners * scale)

    def opacity(self) -> Image.Image:
        return Image.fromarray(_opacities()[self.shades])

    def data_url(self) -> str:
        """A black PNG whose opacity is the density."""
        image, stream = Image.fromarray(self.shades), io.BytesIO()
        image.putpalette([0, 0, 0] * _SHADES)
        image.save(stream, "PNG", transparency=_opacities().tobytes(), bits=4)
        return "data:image/png;base64," + base64.b64encode(stream.getvalue()).decode()


def rasterise(points: Array, pickups: Array, nodes: Array) -> Raster:
    """`points` lie on a square lattice. A pixel is a whole number of its cells, which avoids moire."""
    low, high = nodes.min(axis=0), nodes.max(axis=0)
    margin = max(_MARGIN * (high - low).max(), 0.02)
    near = ((points >= low - margin) & (points <= high + margin)).all(axis=1) & (pickups > 0)
    if not near.any():
        return Raster(np.zeros((1, 1), np.uint8), np.array([low, high]))
    origin = points[near].min(axis=0)
    microdegrees = np.rint((points[near] - origin) * 1e6).astype(np.int64)
    cell = int(np.gcd.reduce(microdegrees, axis=None)) or 1000
    pixel = cell * (1 + microdegrees.max() // (cell * _MOST_PIXELS_ACROSS))
    while True:
        column, row = (microdegrees // pixel).T
        width, height = column.max() + 1, row.max() + 1
        inked, position = np.unique(row * width + column, return_inverse=True)
        is_sparse = pixel < _COARSEST and pickups[near].sum() < _FEWEST_PICKUPS * len(inked)
        if len(inked) <= _MOST_PIXELS_INKED and not is_sparse:
            break
        pixel += cell
    # Counts span several orders of magnitude, so shades follow their logarithm, with unsharp masking.
    level = np.log1p(np.bincount(position, pickups[near]))
    level -= _local_mean(level, inked, (height, width)) / 2
    least, most = np.quantile(level, [0.05, 0.98])
    shades = np.zeros(height * width, np.uint8)
    shades[inked] = 1 + np.rint((_SHADES - 2) * (1 - (most - level) / ((most - least) or 1)).clip(0, 1))
    corner = origin - cell / 2e6
    corners = np.array([corner, corner + np.array([width, height]) * pixel / 1e6])
    return Raster(np.ascontiguousarray(shades.reshape(height, width)[::-1]), corners)


def _local_mean(level: Array, inked: NDArray[np.int64], shape: tuple[int, int]) -> Array:
    grid = np.zeros(shape, np.float32)
    grid.flat[inked] = level
    image = Image.fromarray(grid)
    return np.asarray(image.reduce(_SURROUNDINGS).resize(image.size, Image.Resampling.BILINEAR)).flat[inked]


def _opacities() -> NDArray[np.uint8]:
    return np.rint(255 * np.r_[0, np.linspace(_FAINTEST, 1, _SHADES - 1)]).astype(np.uint8)
