"""Which files of a Delta table are current, be it in a folder, a store or an archive.

A table format keeps replaced files beside the current ones, so reading them all would count rows twice.
"""

from __future__ import annotations

import contextlib
import json
import re
import tempfile
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from graphtide.tasks.common.scratch import scratch_folder
from graphtide.tasks.common.words import listed

DELTA_LOG = "_delta_log"
# Each file's path inside its table, with the partition columns and values that the log holds for it.
LiveFiles = dict[str, tuple[tuple[str, str | None], ...]]

_EXPORT = "Export the table as Parquet, and give that folder."
# Features under which a live file's rows are still exactly the table's. The last two are checked for use.
_READABLE_FEATURES = {
    *("timestampNtz", "v2Checkpoint", "vacuumProtocolCheck", "typeWidening", "typeWidening-preview"),
    *("variantType", "variantType-preview", "columnMapping", "deletionVectors"),
}
_MARKS_OF_UNREAD_FORMATS = {"Iceberg": r"(^|/)metadata/[^/]*\.metadata\.json", "Hudi": r"(^|/)\.hoodie/"}


class LakeError(Exception):
    """The message gives the cause and the way out. The caller adds the name of the table or the archive."""


def refuse_unread_formats(paths: Collection[str]) -> None:
    """Raise if any of these paths is the metadata of a table format other than Delta."""
    for name, mark in _MARKS_OF_UNREAD_FORMATS.items():
        if any(re.search(mark, path) for path in paths):
            raise LakeError(f"it is an Apache {name} table, which is not read. {_EXPORT}")


def current_entries(names: Collection[str], read: Callable[[str], bytes]) -> LiveFiles:
    """An archive's files, less the replaced ones of each Delta table in it. `read` gives a file's content."""
    # macOS puts a shadow of each file, with the same folders, under __MACOSX.
    names = [name for name in names if not re.search(r"(^|/)(__MACOSX/|\._)", name)]
    logs = {found[0] for name in names if (found := re.match(rf"(.*/)?{DELTA_LOG}/", name))}
    roots = tuple(log.removesuffix(f"{DELTA_LOG}/") for log in logs)
    # A Delta table may carry another format's metadata too, for other readers.
    refuse_unread_formats([name for name in names if not name.startswith(roots)])
    entries: LiveFiles = {
        name: () for name in names if not (name.startswith(roots) and name.endswith((".parquet", ".bin")))
    }
    for root in roots:
        entries |= _archived_table(root, names, read)
    return entries


def _archived_table(root: str, names: Collection[str], read: Callable[[str], bytes]) -> LiveFiles:
    def below(folder: str) -> list[str]:
        return [name.removeprefix(folder) for name in names if name.startswith(folder)]

    log = f"{root}{DELTA_LOG}/"
    live = live_files(below(log), lambda name: read(log + name))
    require_present(live, below(root))
    return {root + name: partition for name, partition in live.items()}


def live_files(log: Collection[str], read: Callable[[str], bytes]) -> LiveFiles:
    """The files of a table's latest version, given the paths inside its log and a way to read them."""
    try:
        import deltalake
    except ImportError:
        raise LakeError(
            "it is a Delta table, which is read through its log. Install graphtide[delta]."
        ) from None
    import pyarrow as pa

    with _plainly_named_folder() as folder:
        _copy_log(log, read, folder)
        try:
            table = deltalake.DeltaTable(folder)
            _refuse_features(table)
            columns = table.metadata().partition_columns
            actions = pa.table(table.get_add_actions(flatten=True))
        except (deltalake.exceptions.DeltaError, ValueError) as error:
            cause = str(error).splitlines()[0][:200]
            raise LakeError(f"its Delta log cannot be read ({cause}). {_EXPORT}") from None
    if not len(actions):
        return {}
    values = [actions[f"partition.{column}"].cast(pa.string()).to_pylist() for column in columns]
    return {
        unquote(path): tuple(zip(columns, own, strict=True))
        for path, *own in zip(actions["path"].to_pylist(), *values, strict=True)
    }


def require_present(live: Collection[str], present: Collection[str]) -> None:
    if lost := sorted(set(live) - set(present)):
        raise LakeError(
            f"its Delta log lists files that are not in its folder: {listed(lost, 3)}. "
            "Copy the table again, whole."
        )


@contextlib.contextmanager
def _plainly_named_folder() -> Iterator[Path]:
    """deltalake decodes %20 and the like in a path, however it is escaped, and takes \\ for a slash."""
    with scratch_folder() as folder:
        if not re.search(r"[%\\]", folder.resolve().as_posix()):
            yield folder
            return
    with tempfile.TemporaryDirectory(prefix="graphtide-") as other:
        yield Path(other)


def _copy_log(log: Collection[str], read: Callable[[str], bytes], folder: Path) -> None:
    """The log since its last checkpoint. With a local copy, deltalake needs no credentials of its own."""
    first = 0
    if "_last_checkpoint" in log:
        # It is only a hint, and may be half written. Without it, deltalake finds the checkpoint by its name.
        with contextlib.suppress(ValueError, KeyError, TypeError):
            first = int(json.loads(read("_last_checkpoint"))["version"])
    for name in log:
        # Nothing but these names is written, so an archive cannot choose where its files go.
        found = re.fullmatch(r"(?:(\d{20})\.|_sidecars/)[\w.-]*(?:json|parquet)", name)
        if found and (found[1] is None or int(found[1]) >= first):
            (target := folder / DELTA_LOG / name).parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(read(name))


def _refuse_features(table: Any) -> None:
    features = set(table.protocol().reader_features or ())
    unread = sorted(features - _READABLE_FEATURES)
    if table.metadata().configuration.get("delta.columnMapping.mode", "none") != "none":
        unread.append("column mapping")
    if "deletionVectors" in features and _may_have_deleted_rows(table):
        unread.append("deletion vectors, which REORG TABLE ... APPLY (PURGE) removes")
    if unread:
        raise LakeError(f"this Delta table uses what is not read: {', '.join(unread)}. {_EXPORT}")


def _may_have_deleted_rows(table: Any) -> bool:
    from deltalake.exceptions import DeltaError

    try:
        return any(batch.num_rows for batch in table.deletion_vectors())
    except (DeltaError, OSError):  # The vectors lie outside the log, and were not copied.
        return True
