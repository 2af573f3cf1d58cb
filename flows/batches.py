"""Decide which input files need a task, and share out the small ones among a few."""

from __future__ import annotations

import collections
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from graphtide.flows.runtime.runner import Runner
from graphtide.tasks.ingest import Batch, SmallFile, find_ingested, find_pack, ingest, ingest_batch, packed
from graphtide.tasks.io.downloads.files import InputFile
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store import inputs
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.io.store.file_index import FileIndex
from graphtide.tasks.io.tables.file_record import FileRecord
from graphtide.tasks.io.tables.options import FileOptions
from graphtide.tasks.stage import Context

Call = tuple[InputFile, FileOptions]
Results = dict[InputFile, StageOutput[FileRecord]]

# Up to this many small files get a task each, whose name in Prefect then tells which file it read.
_FEW_FILES = 12
# A pack holds at most this much input. One under half full is written anew with the next files that arrive,
# so that a feed of one file a day does not end as one pack a day.
_PACK_FILES, _PACK_BYTES = 512, 32 * 2**20
# Looking files up waits for a disk or a store, and needs no core.
_LOOKUP_THREADS = 8


class FileReader:
    """Ingests files of one data set. What is cached gets no task."""

    def __init__(self, context: Context, runner: Runner, files: Sequence[InputFile]) -> None:
        self._context, self._runner = context, runner
        sizes = {file: inputs.size(Location(file.location), file.size) for file in files}
        small = {file: size for file, size in sizes.items() if size is not None and size < inputs.SMALL_BYTES}
        self._small = small if len(small) > _FEW_FILES else {}

    def __call__(self, calls: list[Call]) -> list[StageOutput[FileRecord]]:
        """Each call's result, in order."""
        results = self._singly([call for call in calls if call[0] not in self._small])
        results |= self._in_batches([call for call in calls if call[0] in self._small])
        return [results[file] for file, _ in calls]

    def _singly(self, calls: list[Call]) -> Results:
        with ThreadPoolExecutor(_LOOKUP_THREADS) as pool:
            found = list(pool.map(lambda call: find_ingested(self._context, *call), calls))
        missing = [(self._context, *call) for call, output in zip(calls, found, strict=True) if not output]
        computed = iter(self._runner.map(ingest, missing))
        return {file: output or next(computed) for (file, _), output in zip(calls, found, strict=True)}

    def _in_batches(self, calls: list[Call]) -> Results:
        if not calls:
            return {}
        cache = self._context.workspace.cache
        index, before = FileIndex.read(cache), FileIndex.read(cache)
        files = self._with_checksums(calls, index)
        results = self._from_packs(files, index)
        if missing := [one for one in files if one.file not in results]:
            results |= self._read(missing, self._in_slim_packs(files, results), results)
        index.packs |= {output.digest: output.folder.name for output in results.values()}
        if index != before:
            index.write(cache)
        return results

    def _with_checksums(self, calls: list[Call], index: FileIndex) -> list[SmallFile]:
        def identify(call: Call) -> SmallFile:
            file, options = call
            location = Location(file.location)
            stamp = file.version or inputs.stamp(location)
            if (sha256 := index.checksum(location, stamp)) is None:
                is_settled = inputs.is_settled(location)
                sha256 = inputs.sha256_of(location)
                if is_settled:
                    index.remember(location, stamp, sha256)
            return SmallFile.of(self._context, file, options, sha256)

        if Location(calls[0][0].location).is_local:
            return list(map(identify, calls))
        with ThreadPoolExecutor(_LOOKUP_THREADS) as pool:
            return list(pool.map(identify, calls))

    def _from_packs(self, files: list[SmallFile], index: FileIndex) -> Results:
        by_pack = collections.defaultdict(list)
        for one in files:
            if one.key in index.packs:
                by_pack[index.packs[one.key]].append(one)
        results: Results = {}
        for name, members in by_pack.items():
            started = time.perf_counter()
            if pack := find_pack(self._context, name):
                results |= packed(self._context, pack, members, time.perf_counter() - started)
        return results

    def _in_slim_packs(self, files: list[SmallFile], results: Results) -> list[SmallFile]:
        by_pack = collections.defaultdict(list)
        for one in files:
            if one.file in results:
                by_pack[results[one.file].folder.name].append(one)
        return [one for members in by_pack.values() if self._packs_for(members) < 0.5 for one in members]

    def _packs_for(self, files: Sequence[SmallFile]) -> float:
        return sum(max(1 / _PACK_FILES, self._small[one.file] / _PACK_BYTES) for one in files)

    def _read(self, missing: list[SmallFile], moving: list[SmallFile], results: Results) -> Results:
        """Pack the `missing` files with the results of the `moving` ones, in a task for each worker."""
        files = [*(one.moving_from(results[one.file]) for one in moving), *missing]
        tasks = max(1, min(self._runner.workers, len(missing) // _FEW_FILES))
        each = int(self._packs_for(files) / tasks) + 1
        count = min(tasks * each, len(files))
        packs = [files[len(files) * at // count : len(files) * (at + 1) // count] for at in range(count)]
        calls = [(self._context, Batch(packs[first : first + each])) for first in range(0, count, each)]
        return {
            file: output for done in self._runner.map(ingest_batch, calls) for file, output in done.items()
        }
