"""Give listed files their partition columns, and hold the files of a Delta table against its log.

A table format keeps replaced files beside the current ones, so reading its folder would count rows twice.
"""

from __future__ import annotations

import json
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import fsspec

from graphtide.tasks.common.errors import InputError, TransientError
from graphtide.tasks.common.scratch import scratch_folder
from graphtide.tasks.common.words import listed
from graphtide.tasks.io.downloads.files import Fetched, InputFile
from graphtide.tasks.io.tables.partitions import Partition, split_partition
from graphtide.tasks.io.urls import is_url, redact

_LOG = "_delta_log"
_EXPORT = "Export the table as Parquet, and give that folder."
# Features under which a live file's rows are still exactly the table's. The last two are checked for use.
_READABLE_FEATURES = {
    *("timestampNtz", "v2Checkpoint", "vacuumProtocolCheck", "typeWidening", "typeWidening-preview"),
    *("variantType", "variantType-preview", "columnMapping", "deletionVectors"),
}


def apply_table_formats(files: Sequence[InputFile]) -> Fetched:
    """Also a file that is named outright belongs to its table, since a shell may have expanded a pattern."""
    table_around = cache(_delta_table_around)
    kept, tables = [], defaultdict(list)
    for file in files:
        folder, partition = split_partition(file.location)
        if root := table_around(folder):
            tables[root].append(file)
        else:
            kept.append(replace(file, partition=partition))
    warnings = []
    for root, members in tables.items():
        inside = {file.location.replace(os.sep, "/")[len(root) + 1 :]: file for file in members}
        live = _live_files(root)
        _require_present(root, live.keys() - inside.keys())
        if not live.keys() & inside.keys():
            raise InputError(
                f"{listed((file.path for file in members), 3)}: no longer part of the Delta table "
                f"{redact(root)}. Give the table's folder, and check that the table has rows."
            )
        kept += [replace(file, partition=live[name]) for name, file in inside.items() if name in live]
        if others := [name for name in inside if not name.endswith((".parquet", ".bin"))]:
            warnings.append(f"{redact(root)}: passed over {listed(others)}: not part of the Delta table.")
    return Fetched(tuple(kept), warnings=tuple(warnings))


def _delta_table_around(folder: str) -> str | None:
    """The Delta table that is this folder or its parent. Refuse the table formats that are not read."""
    for root in (folder, folder.rpartition("/")[0]):
        if not root.partition("://")[2 if "://" in root else 0].strip("/"):
            continue
        if _names_in(f"{root}/{_LOG}"):
            return root
        is_iceberg_folder = root != folder and folder.endswith(("/data", "/metadata"))
        if is_iceberg_folder and any(".metadata.json" in name for name in _names_in(f"{root}/metadata")):
            raise InputError(f"{redact(root)}: it is an Apache Iceberg table, which is not read. {_EXPORT}")
        if root == folder and _names_in(f"{root}/.hoodie"):
            raise InputError(f"{redact(root)}: it is an Apache Hudi table, which is not read. {_EXPORT}")
    return None


def _names_in(folder: str) -> list[str]:
    try:
        if not is_url(folder):
            return [entry.name for entry in Path(folder).iterdir()]
        system, path = fsspec.url_to_fs(folder, use_listings_cache=False)
        return [name.rpartition("/")[2] for name in system.ls(path, detail=False)]
    except (FileNotFoundError, NotADirectoryError, PermissionError):
        return []
    except Exception as error:  # Stores raise errors of their own client libraries.
        raise TransientError(
            f"{redact(folder)}: it could not be listed ({type(error).__name__}). Try again later."
        ) from None


def _live_files(root: str) -> dict[str, Partition]:
    """The files of the table's latest version, by their path inside it."""
    shown = redact(root)
    try:
        import deltalake
    except ImportError:
        raise InputError(
            f"{shown}: it is a Delta table, which is read through its log. Install graphtide[delta]."
        ) from None
    import pyarrow as pa

    with scratch_folder() as scratch:
        try:
            table = deltalake.DeltaTable(_copy_log(root, scratch) if is_url(root) else root)
            _refuse_features(table, shown)
            columns = table.metadata().partition_columns
            actions = pa.table(table.get_add_actions(flatten=True))
        except (deltalake.exceptions.DeltaError, ValueError) as error:
            cause = str(error).splitlines()[0][:200]
            raise InputError(f"{shown}: its Delta log cannot be read ({cause}). {_EXPORT}") from None
    if not len(actions):
        return {}
    values = [actions[f"partition.{column}"].cast(pa.string()).to_pylist() for column in columns]
    return {
        unquote(path): tuple(zip(columns, own, strict=True))
        for path, *own in zip(actions["path"].to_pylist(), *values, strict=True)
    }


def _copy_log(root: str, scratch: Path) -> Path:
    """The log since its last checkpoint. With a local copy, deltalake needs no credentials of its own."""
    system, log = fsspec.url_to_fs(f"{root}/{_LOG}", use_listings_cache=False)
    names = [name[len(log) + 1 :] for name in system.find(log)]
    first = json.loads(system.cat(f"{log}/_last_checkpoint"))["version"] if "_last_checkpoint" in names else 0
    for name in names:
        version = re.match(r"\d{20}", name)
        if ".." not in name.split("/") and (version is None or int(version[0]) >= first):
            (target := scratch / _LOG / name).parent.mkdir(parents=True, exist_ok=True)
            system.get_file(f"{log}/{name}", str(target))
    return scratch


def _refuse_features(table: Any, shown: str) -> None:
    features = set(table.protocol().reader_features or ())
    unread = sorted(features - _READABLE_FEATURES)
    if table.metadata().configuration.get("delta.columnMapping.mode", "none") != "none":
        unread.append("column mapping")
    if "deletionVectors" in features and _may_have_deleted_rows(table):
        unread.append("deletion vectors, which REORG TABLE ... APPLY (PURGE) removes")
    if unread:
        raise InputError(f"{shown}: this Delta table uses what is not read: {', '.join(unread)}. {_EXPORT}")


def _may_have_deleted_rows(table: Any) -> bool:
    from deltalake.exceptions import DeltaError

    try:
        return any(batch.num_rows for batch in table.deletion_vectors())
    except (DeltaError, OSError):  # The vectors lie in the store.
        return True


def _require_present(root: str, unlisted: set[str]) -> None:
    """Live files may lie outside the path that was given, but they must exist."""
    if unlisted:
        system, path = fsspec.url_to_fs(root)
        if lost := sorted(unlisted - {name[len(path) + 1 :] for name in system.find(path)}):
            raise InputError(
                f"{redact(root)}: its Delta log lists files that are not in its folder: {listed(lost, 3)}. "
                "Copy the table again, whole."
            )
