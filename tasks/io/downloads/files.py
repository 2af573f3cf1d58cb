"""What fetching returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

_NAMED = 5

# Called with a name, how much is done, and the total where it is known.
Progress = Callable[[str, int, int | None], None]


@dataclass(frozen=True, order=True)
class InputFile:
    """One file to read."""

    path: str
    """The name to show to users. It holds no credentials."""

    location: str
    """An absolute local path, or a URL that fsspec opens."""


@dataclass(frozen=True)
class Fetched:
    """The files of a run, sorted, and the zone file that comes with a data set."""

    files: tuple[InputFile, ...] = ()
    zone_file: str | None = None
    warnings: tuple[str, ...] = ()


def some(names: Sequence[str]) -> str:
    """The first few of `names`, for a message."""
    rest = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + rest
