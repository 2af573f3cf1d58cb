"""JSON Lines: an object on each line. Every value is read as text, like a cell of a CSV file."""

import json
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from graphtide.tasks.io.tables import limits
from graphtide.tasks.io.tables.containers import Member
from graphtide.tasks.io.tables.encoding import evident_encoding

_NAMED_AS_LINES = re.compile(r"(?i)\.(jsonl|ndjson)\b|(^|/)part-[^/]*$")


def is_json_lines(member: Member) -> bool:
    """Whether the first line is a whole object. One alone may be an error page, so its name must agree."""
    with member.path.open("rb") as file:
        if b"{" not in file.read(64):
            return False
    encoding = evident_encoding(member.path, None) or "utf-8"
    with member.path.open(encoding=encoding, errors="replace") as text:
        lines = filter(str.strip, iter(lambda: text.readline(limits.MAX_LINE_LENGTH), ""))
        try:
            first = json.loads(next(lines, ""))
        except (ValueError, RecursionError):
            return False
        is_one_of_many = next(lines, None) is not None or _NAMED_AS_LINES.search(member.names[-1])
        return isinstance(first, dict) and bool(is_one_of_many)


def as_utf8(path: Path, given: str | None, target: Path) -> Path:
    """The file itself, or a copy at `target` if it has a byte-order mark or another encoding."""
    if (encoding := evident_encoding(path, given)) is None:
        return path
    with path.open(encoding=encoding, errors="replace") as text, target.open("w", encoding="utf-8") as copy:
        shutil.copyfileobj(text, copy)
    return target


def fields(structure: dict[str, Any], name: str = "", pointer: str = "") -> Iterator[tuple[str, str]]:
    """The column name and the JSON pointer of each value. `{"start": {"lat": 1}}` gives `start.lat`."""
    for key, inner in structure.items():
        step = f"{pointer}/{key.replace('~', '~0').replace('/', '~1')}"
        if isinstance(inner, dict):
            yield from fields(inner, f"{name}{key}.", step)
        else:
            yield name + key, step
