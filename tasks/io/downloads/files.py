"""What fetching returns."""

from collections.abc import Callable
from dataclasses import dataclass, field

from graphtide.tasks.io.tables.partitions import Partition

# Called with a name, how much is done, and the total where it is known.
Progress = Callable[[str, int, int | None], None]


@dataclass(frozen=True, order=True)
class InputFile:
    """One file to read."""

    path: str
    """The name to show to users. It holds no credentials."""

    location: str
    """An absolute local path, or a URL that fsspec opens."""

    partition: Partition = ()
    """Columns that its folders, or its table's log, hold for it."""

    size: int | None = field(default=None, compare=False)
    """A remote file's bytes, from the listing that found it."""

    version: str | None = field(default=None, compare=False)
    """Text that changes whenever a remote file does, such as its ETag, if the listing gave any."""


@dataclass(frozen=True)
class Fetched:
    """The files of a run, sorted, and the zone file that comes with a data set."""

    files: tuple[InputFile, ...] = ()
    zone_file: str | None = None
    warnings: tuple[str, ...] = ()
    labels: str | None = None
    """A file that names the nodes without defining them."""
