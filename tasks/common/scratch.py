"""Temporary folders. Those that a killed run leaves behind are removed by the next run."""

import contextlib
import tempfile
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

_parent: ContextVar[Path | None] = ContextVar("scratch_parent", default=None)


@contextlib.contextmanager
def scratch_under(parent: Path) -> Iterator[None]:
    """Within the block, make scratch folders under `parent`, which the next run clears."""
    token = _parent.set(parent)
    try:
        yield
    finally:
        _parent.reset(token)


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    """An empty folder for the length of a block. Outside a run it is in the system's temporary folder."""
    if parent := _parent.get():
        parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="graphtide-", dir=parent, ignore_cleanup_errors=True) as folder:
        yield Path(folder)
