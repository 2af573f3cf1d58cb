"""Write users' text on a matplotlib picture: literally, and in any script that an installed font covers."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties, findfont, fontManager
from matplotlib.ft2font import FT2Font

from graphtide.tasks.report.text import escaped

# It comes with matplotlib, so the picture is the same on every machine.
_FAMILY = "DejaVu Sans"


class Lettering:
    """Text for `axes`. Of `characters`, those that no font has are spelled out rather than drawn as boxes."""

    def __init__(self, axes: Axes, characters: str) -> None:
        self._axes = axes
        self._families = [_FAMILY]
        font = FT2Font(findfont(FontProperties(family=[_FAMILY])))
        missing = set(map(ord, characters)) - font.get_charmap().keys()
        for family in sorted({entry.name for entry in fontManager.ttflist}):
            if not missing:
                break
            if covered := missing & _code_points(family):
                self._families.append(family)
                missing -= covered
        self._spelled = {code: escaped(chr(code)) for code in missing}
        self._ruler = self._text(0, 0, "", 1)

    def write(self, x: float, y: float, text: str, size: float, **style: Any) -> None:
        self._text(x, y, text.translate(self._spelled), size, **style)

    def width(self, text: str, size: float) -> float:
        """In points."""
        self._ruler.set(text=text.translate(self._spelled), fontsize=size)
        pixels = self._ruler.get_window_extent().width
        self._ruler.set_text("")
        return pixels * 72 / self._axes.figure.dpi

    def _text(self, x: float, y: float, text: str, size: float, **style: Any) -> Any:
        literal: dict[str, Any] = {"parse_math": False, "usetex": False}
        return self._axes.text(x, y, text, size=size, family=self._families, va="center", **literal, **style)


def _code_points(family: str) -> set[int]:
    # Last Resort draws a box for every character. The others are TeX fonts, with encodings of their own.
    if family.startswith(("Last Resort", "cm", "STIX")):
        return set()
    try:
        return set(FT2Font(findfont(FontProperties(family=[family]))).get_charmap())
    except (OSError, RuntimeError):  # a font file that is damaged, or was removed since matplotlib listed it
        return set()
