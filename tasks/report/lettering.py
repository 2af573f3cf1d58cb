"""Write users' text on a picture, in any script that an installed font covers."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterator
from pathlib import Path

from PIL import ImageDraw, ImageFont

from graphtide.tasks.report.text import escaped

# This font ships with the package, so that a picture is the same on every machine, even one without fonts.
_USUAL_FONT = Path(__file__).parent / "fonts" / "DejaVuSans.ttf"
# It has every printable character below this code point, where Latin and its phonetics end.
_END_OF_LATIN = 0x2B0
_FONT_FOLDERS = (
    "/usr/share/fonts",
    "/usr/local/share/fonts",
    "~/.local/share/fonts",
    "~/.fonts",
    "/System/Library/Fonts",
    "/Library/Fonts",
    "~/Library/Fonts",
    "C:/Windows/Fonts",
    "~/AppData/Local/Microsoft/Windows/Fonts",
)
# No font has this code point, so it shows what a font draws for a character that it lacks.
_NONCHARACTER = "\U0010ffff"
_BLOCK = 128


class Lettering:
    """Of `characters`, those that no font has are spelled out, not drawn as boxes. Sizes are pixels."""

    def __init__(self, characters: str) -> None:
        self._loaded: dict[tuple[Path, float], ImageFont.FreeTypeFont] = {}
        rare = {character for character in characters if ord(character) >= _END_OF_LATIN}
        self._files = _fonts_for(rare)
        self._spelled = {ord(character): escaped(character) for character in rare - self._files.keys()}

    def width(self, text: str, size: float) -> float:
        return sum(font.getlength(part) for font, part in self._parts(text, size))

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
        """`x` is the left end, and `y` the middle of the line. Bold text is outlined in its own colour."""
        width, fill = (1, colour) if bold else (halo, "white")
        for font, part in self._parts(text, size):
            pen.text((x, y + 0.35 * size), part, colour, font, "ls", stroke_width=width, stroke_fill=fill)
            x += font.getlength(part)

    def _parts(self, text: str, size: float) -> list[tuple[ImageFont.FreeTypeFont, str]]:
        parts = []
        for file, run in itertools.groupby(
            text.translate(self._spelled), lambda character: self._files.get(character, _USUAL_FONT)
        ):
            if (file, size) not in self._loaded:
                self._loaded[file, size] = ImageFont.truetype(file, size)
            parts.append((self._loaded[file, size], "".join(run)))
        return parts


def _fonts_for(characters: set[str]) -> dict[str, Path]:
    """The first font file that has each character."""
    files: dict[str, Path] = {}
    candidates = _font_files()
    while (missing := sorted(characters - files.keys())) and (file := next(candidates, None)):
        files |= dict.fromkeys(_covered(file, missing), file)
    return files


def _font_files() -> Iterator[Path]:
    yield _USUAL_FONT
    folders = (Path(os.path.expanduser(folder)) for folder in _FONT_FOLDERS)  # noqa: PTH111 (it never raises)
    installed = (file for folder in folders for file in folder.rglob("*.[otOT][tT][cfCF]"))
    yield from sorted(installed, key=lambda file: ("Regular" not in file.name, file))


def _covered(file: Path, characters: list[str]) -> list[str]:
    """Those of the sorted `characters` that a font has.

    Each test draws a glyph. So an installed font is asked for a block of code points only if it has the
    first or the last that is wanted, lest thousands of Chinese characters be tried in hundreds of fonts.
    """
    try:
        font = ImageFont.truetype(file, 12, layout_engine=ImageFont.Layout.BASIC)
        if "LastResort" in (font.getname()[0] or "").replace(" ", ""):  # It has a box for every character.
            return []
        absent = bytes(font.getmask(_NONCHARACTER))

        def has(character: str) -> bool:
            return bytes(font.getmask(character)) != absent

        blocks = (list(block) for _, block in itertools.groupby(characters, lambda c: ord(c) // _BLOCK))
        wanted = (block for block in blocks if file == _USUAL_FONT or has(block[0]) or has(block[-1]))
        return [character for block in wanted for character in block if has(character)]
    except OSError:  # a damaged file, or a bitmap font, which cannot be drawn at any size
        return []
