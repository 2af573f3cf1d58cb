"""Match a glob on disk. Python's own ignores every error, so a failed listing would drop files unnoticed."""

from __future__ import annotations

import fnmatch
import glob
import os
from collections.abc import Iterator
from pathlib import Path


def matches(root: str, parts: list[str], denied: list[str]) -> Iterator[str]:
    """The paths under `root`, which is empty or ends in a slash, whose names match `parts` in turn.

    As in a shell, wildcards pass over hidden names and `**` spans folders. Folders that the user may not
    open, such as lost+found, are added to `denied`. Any other error is raised.
    """
    pattern, *rest = parts
    try:
        found = _entries(root, pattern)
    except (FileNotFoundError, NotADirectoryError):
        return
    except PermissionError:
        denied.append(root)
        return
    if pattern == "**" and rest:
        yield from matches(root, rest, denied)
    for name, is_folder in found:
        if not rest:
            yield root + name
        if is_folder and (rest or pattern == "**"):
            yield from matches(f"{root}{name}/", parts if pattern == "**" else rest, denied)


def _entries(root: str, pattern: str) -> list[tuple[str, bool]]:
    """The names in `root` that match, each with whether it is a folder."""
    if glob.has_magic(pattern):
        names = [entry.name for entry in Path(root).iterdir() if entry.name[0] != "." or pattern[0] == "."]
        names = fnmatch.filter(names, pattern)
    else:
        os.lstat(root + pattern)
        names = [pattern]
    return [(name, Path(root + name).is_dir()) for name in names]
