"""Hive partitioning: folders named `column=value` hold columns that their files leave out."""

from urllib.parse import unquote

Partition = tuple[tuple[str, str | None], ...]

# How Hive, Spark and pandas spell a null, and how DuckDB does.
_NULLS = ("__HIVE_DEFAULT_PARTITION__", "NULL", "")


def split_partition(path: str) -> tuple[str, Partition]:
    """The folder in which a file's partitions start, and their columns and values from the outermost in."""
    folders = path.replace("\\", "/").split("/")[:-1]
    columns: list[tuple[str, str | None]] = []
    while folders and "=" in folders[-1][1:]:
        name, _, value = folders.pop().partition("=")
        columns.insert(0, (unquote(name), None if value in _NULLS else unquote(value)))
    return "/".join(folders), tuple(columns)
