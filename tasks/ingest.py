"""The ingest stage: read one input file, or a batch of small ones, with the source's reader."""

from __future__ import annotations

import functools
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

from graphtide.tasks.common.errors import TransientError
from graphtide.tasks.common.product import Product
from graphtide.tasks.io.downloads.files import InputFile
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store import inputs
from graphtide.tasks.io.store.cache import StageOutput, entry_name, find
from graphtide.tasks.io.store.packs import Packed, PackRecord, load_all, pack
from graphtide.tasks.io.tables.file_record import FileRecord
from graphtide.tasks.io.tables.options import FileOptions, ReadOptions
from graphtide.tasks.sources import spec_of, step
from graphtide.tasks.stage import Context, stage

_STAGE = "ingest"


@dataclass(frozen=True)
class SmallFile:
    """A file of a batch. `key` covers all that its result depends on."""

    file: InputFile
    options: FileOptions
    sha256: str
    key: str
    earlier: StageOutput[FileRecord] | None = None
    """Its result, if it only moves to another pack."""

    @classmethod
    def of(cls, context: Context, file: InputFile, options: FileOptions, sha256: str) -> SmallFile:
        return cls(file, options, sha256, entry_name([context.source, _depends_on(file, options, sha256)]))

    def moving_from(self, earlier: StageOutput[FileRecord]) -> SmallFile:
        return replace(self, earlier=earlier)


@dataclass(frozen=True)
class Batch:
    """The files of one task, divided into the packs that are to hold their results."""

    packs: Sequence[Sequence[SmallFile]]

    def __len__(self) -> int:
        return sum(one.earlier is None for files in self.packs for one in files)


def _depends_on(file: InputFile, options: ReadOptions, sha256: str) -> list[object]:
    """A file's name counts as content, because a ticker or a month may come from it."""
    return [sha256, Location(file.location).name, options]


def _task_run_name(parameters: Mapping[str, Any]) -> str:
    """The file's name, after its Hive partitions: those tell apart files that are all called part-0."""
    *folders, name = PurePath(parameters["file"].path).parts
    return f"ingest {'/'.join([*(folder for folder in folders if '=' in folder), name])}"


@stage(task_run_name=_task_run_name)
def ingest(context: Context, file: InputFile, options: ReadOptions) -> StageOutput[FileRecord]:
    started = time.perf_counter()
    location = Location(file.location)
    stamp = inputs.stamp(location)
    sha256 = inputs.checksum(context.workspace, location)

    def compute() -> Product[FileRecord]:
        with inputs.on_disk(context.workspace, location) as path:
            product = step(context.source, "ingest")(path, file.path, options)
        if inputs.stamp(location) != stamp:
            raise _changed(file)
        return product

    record_type = spec_of(context.source).file_record
    output = context.cached(_STAGE, record_type, _depends_on(file, options, sha256), compute, file.path)
    return replace(output, seconds=time.perf_counter() - started, input_sha256=sha256)


def find_ingested(context: Context, file: InputFile, options: ReadOptions) -> StageOutput[FileRecord] | None:
    """What `ingest` would return, if that takes no reading of a large file."""
    if (sha256 := inputs.known_checksum(context.workspace, Location(file.location))) is None:
        return None
    name = entry_name([context.source, _depends_on(file, options, sha256)])
    output = find(context.workspace.cache, _STAGE, spec_of(context.source).file_record, name)
    return output and replace(output, item=file.path, input_sha256=sha256)


@stage(task_run_name=lambda parameters: f"ingest {len(parameters['batch']):,} small files")
def ingest_batch(context: Context, batch: Batch) -> dict[InputFile, StageOutput[FileRecord]]:
    results: dict[InputFile, StageOutput[FileRecord]] = {}
    for files in batch.packs:
        keys = [one.key for one in files]
        output = context.cached(_STAGE, PackRecord, keys, functools.partial(_read_pack, context, files))
        results |= packed(context, output, files, output.seconds)
    return results


def find_pack(context: Context, name: str) -> StageOutput[PackRecord] | None:
    return find(context.workspace.cache, _STAGE, PackRecord, name)


def packed(
    context: Context, whole: StageOutput[PackRecord], files: Sequence[SmallFile], seconds: float
) -> dict[InputFile, StageOutput[FileRecord]]:
    """The result of each of these files in a pack. They share the time that it took."""
    members, record_type = whole.record.members, spec_of(context.source).file_record
    return {
        one.file: Packed(
            _STAGE,
            record_type,
            whole.folder,
            one.key,
            whole.cached or one.earlier is not None,
            seconds / len(files),
            one.file.path,
            one.sha256,
            member=members[one.key],
        )
        for one in files
        if one.key in members
    }


def _read_pack(context: Context, files: Sequence[SmallFile]) -> Product[PackRecord]:
    from graphtide.tasks.sources.together import LocalFile, ingest_together

    earlier = {one.key: one.earlier for one in files if one.earlier}
    products = dict(zip(earlier, load_all(list(earlier.values())), strict=True))
    new = [one for one in files if one.key not in earlier]
    with inputs.all_on_disk(context.workspace, [Location(one.file.location) for one in new]) as paths:
        local = [LocalFile(path, one.file.path, one.options) for one, path in zip(new, paths, strict=True)]
        products |= zip((one.key for one in new), ingest_together(context.source, local), strict=True)
        for one, path in zip(new, paths, strict=True):
            if inputs.sha256_of(Location(path)) != one.sha256:
                raise _changed(one.file)
    return pack({one.key: products[one.key] for one in files})


def _changed(file: InputFile) -> TransientError:
    return TransientError(f"{file.path}: the file changed while it was read. Run again once it is whole.")
