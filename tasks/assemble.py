"""The assemble stage: join the ingested files over a period, and account for every row."""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Sequence
from typing import Any

from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.common.errors import TransientError
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.settings import Period, Settings
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store import inputs
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.io.store.packs import load_all
from graphtide.tasks.io.tables.file_record import FileRecord
from graphtide.tasks.sources import spec_of, step
from graphtide.tasks.stage import Context, stage


@stage()
def assemble(
    context: Context,
    pieces: Sequence[StageOutput[FileRecord]],
    period: Period,
    options: Settings | None,
    zone_file: Location | None,
    excluded: tuple[str, ...] = (),
) -> StageOutput[DataRecord]:
    """Join the files over a period. `options` is the source's own section of the settings, if it has one."""
    checksums = zone_file and inputs.checksums(context.workspace, zone_file)

    def compute() -> Product[DataRecord]:
        arguments: dict[str, Any] = {} if options is None else {"options": options}
        join = step(context.source, "assemble")
        if "excluded" in inspect.signature(join).parameters:  # Otherwise the check stage excludes them.
            arguments["excluded"] = excluded
        with contextlib.ExitStack() as stack:
            if zone_file:
                arguments["zone_file"] = stack.enter_context(inputs.on_disk(context.workspace, zone_file))
            loaded = list(zip((piece.item for piece in pieces), load_all(pieces), strict=True))
            product = join(loaded, period, **arguments)
        if zone_file and inputs.checksums(context.workspace, zone_file) != checksums:
            raise TransientError(f"{zone_file}: it changed while it was read. Run again once it is complete.")
        return product

    named = [(piece.item, piece) for piece in pieces]
    return context.cached(
        "assemble",
        spec_of(context.source).data_record,
        [named, period, options, checksums, excluded],
        compute,
    )
