"""Write users' text on a picture, in any script that an installed font covers."""

from __future__ import annotations

import itertools
from importlib.util import find_spec
from pathlib import Path

from PIL import ImageDraw, ImageFont

from graphtide.tasks.report.text import escaped

# DejaVu Sans has every printable character below this code point, where Latin and its phonetics end.
_END_OF_LATIN = 0x2B0


class Lettering:
    """Of `characters`, those that no font has are spelled out, not drawn as boxes. Sizes are pixels."""

    def __init__(self, characters: str) -> None:
        self._loaded: dict[tuple[str, float], ImageFont.FreeTypeFont] = {}
        self._regular, self._bold = _bundled("DejaVuSans.ttf"), _bundled("DejaVuSans-Bold.ttf")
        rare = {character for character in characters if ord(character) >= _END_OF_LATIN}
        self._files = _fonts_for(rare, self._regular) if rare else {}
        self._spelled = {ord(character): escaped(character) for character in rare - self._files.keys()}

    def width(self, text: str, size: float) -> float:
        return sum(font.getlength(part) for font, part in self._parts(text, size, bold=False))

    def write(
        self,
        pen: ImageDraw.ImageDraw,
        x: float,
        y: float,
        text: str,
        size: float,
        colour: str,
        *,
        bold: bool,
        halo: int,
    ) -> None:
        """`x` is the left end, and `y` the middle of the line."""
        for font, part in self._parts(text, size, bold):
            pen.text((x, y + 0.35 * size), part, colour, font, "ls", stroke_width=halo, stroke_fill="white")
            x += font.getlength(part)

    def _parts(self, text: str, size: float, bold: bool) -> list[tuple[ImageFont.FreeTypeFont, str]]:
        usual, parts = self._bold if bold else self._regular, []
        for file, run in itertools.groupby(
            text.translate(self._spelled), lambda c: self._files.get(c, usual)
        ):
            if (file, size) not in self._loaded:
                self._loaded[file, size] = ImageFont.truetype(file, size)
            parts.append((self._loaded[file, size], "".join(run)))
        return parts


def _bundled(name: str) -> str:
    """A font of matplotlib's, which is the same on every machine. Importing matplotlib would be slow."""
    spec = find_spec("matplotlib")
    assert spec and spec.origin
    return str(Path(spec.origin).parent / "mpl-data/fonts/ttf" / name)


def _fonts_for(characters: set[str], usual: str) -> dict[str, str]:
    """The first font file that has each character."""
    from matplotlib.font_manager import findSystemFonts
    from matplotlib.ft2font import FT2Font

    files: dict[str, str] = {}
    for file in [usual, *sorted(findSystemFonts(), key=lambda file: ("Regular" not in file, file))]:
        if len(files) == len(characters):
            break
        try:
            font = FT2Font(file)
        except (OSError, RuntimeError):  # a damaged font file
            continue
        # Last Resort draws a box for every character, and a bitmap font cannot be drawn at any size.
        if font.scalable and not font.family_name.startswith("Last Resort"):
            files |= {
                character: file
                for character in characters - files.keys()
                if font.get_char_index(ord(character))
            }
    return files
