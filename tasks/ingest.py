"""The ingest stage: read one input file with its source's reader."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from graphtide.tasks.common.errors import TransientError
from graphtide.tasks.common.product import Product
from graphtide.tasks.io.downloads.resolve import InputFile
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store import inputs
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.sources import step
from graphtide.tasks.stage import Context, stage


def _task_run_name(parameters: Mapping[str, Any]) -> str:
    """The file's name, after its Hive partitions: those tell apart files that are all called part-0."""
    *folders, name = PurePath(parameters["file"].path).parts
    return f"ingest {'/'.join([*(folder for folder in folders if '=' in folder), name])}"


@stage(task_run_name=_task_run_name)
def ingest(context: Context, file: InputFile, options: ReadOptions) -> StageOutput:
    """Read one file. Its name counts as content, because a ticker or a month may come from it."""
    started = time.perf_counter()
    location = Location(file.location)
    stamp = inputs.stamp(location)
    sha256 = inputs.checksum(context.workspace, location)

    def compute() -> Product:
        with inputs.on_disk(context.workspace, location) as path:
            product = step(context.source, "ingest")(path, file.path, options)
        if inputs.stamp(location) != stamp:
            raise TransientError(
                f"{file.path}: the file changed while it was read. Run again once it is whole."
            )
        return product

    output = context.cached("ingest", [sha256, location.name, options], compute, file.path)
    return replace(output, seconds=time.perf_counter() - started, input_sha256=sha256)
