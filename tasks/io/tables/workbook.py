"""Turn the sheets of an xlsx workbook into CSV, so that they are read like any other text."""

import csv
import warnings
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from graphtide.tasks.io.tables.errors import UnreadableError

# openpyxl reports the styles and extensions that it ignores. None of them holds data.
warnings.filterwarnings("ignore", category=UserWarning, module=r"openpyxl\.")
# What openpyxl raises on broken XML (a SyntaxError), missing parts and bad values.
_DAMAGE = (SyntaxError, LookupError, ValueError, TypeError)


def sheets_as_text(path: Path, wanted: str | None, target: Path) -> Iterator[tuple[str, Path]]:
    """Write each visible sheet, or the `wanted` one, to `target` in turn, and yield its title."""
    import openpyxl  # Slow to import, and most runs meet no workbook.

    with path.open("rb") as file:
        try:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            for sheet in _chosen(book.worksheets, wanted):
                _write(sheet, target)
                yield sheet.title, target
        except _DAMAGE as error:
            raise UnreadableError(f"the workbook is damaged ({error}). Save it again.") from None


def _chosen(sheets: list[Any], wanted: str | None) -> list[Any]:
    if wanted is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    if named := [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]:
        return named
    titles = ", ".join(sheet.title for sheet in sheets)
    raise UnreadableError(f"it has no sheet {wanted!r}. Give --sheet one of: {titles}.")


def _write(sheet: Any, target: Path) -> None:
    sheet.reset_dimensions()  # Some writers declare a range that cuts the data short.
    with target.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(map(_text, row) for row in sheet.iter_rows(values_only=True))


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()  # A spreadsheet turns the ticker TRUE into a Boolean.
    if isinstance(value, datetime):
        # Times are stored as fractions of a day, so six o'clock can come back as 05:59:59.999.
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, time):
        return _text(datetime.combine(datetime.min, value))[11:]
    return str(value)
