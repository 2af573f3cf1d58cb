"""Write simulated files atomically, and check their sizes first."""

import contextlib
import filecmp
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.location import replacing


class _UnchangedError(Exception):
    """The file already has this content."""


@contextlib.contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """Replace `path` atomically. An equal file is left alone, since another run may be reading it."""
    try:
        with contextlib.suppress(_UnchangedError), replacing(path) as partial:
            with partial.open("wb") as stream:
                yield stream
            if path.is_file() and filecmp.cmp(partial, path, shallow=False):
                raise _UnchangedError
    except OSError as error:
        raise InputError(f"{path}: cannot write it ({error.strerror}). Choose another folder.") from error


def check_size(seed: int, nodes: int, months: int) -> None:
    if seed < 0 or nodes < 4 or months < 1:
        raise InputError("A simulation needs a seed of 0 or more, at least 4 nodes and at least 1 month.")
