"""The settings of a run as it was made, and the command that repeats it."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import Any

import tomli_w

from graphtide.flows.config import flag_groups
from graphtide.flows.config.file import with_paths_from
from graphtide.flows.config.flags import as_arguments
from graphtide.flows.config.settings import RunConfig
from graphtide.tasks.common.settings import Period
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.memory_table import IN_MEMORY
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.io.tables.file_record import FileRecord
from graphtide.tasks.publish import Provenance

# How the name begins of the output folder that `graphtide.analyse` removes again.
TEMPORARY_OUT = "graphtide-analyse-"


def provenance(
    config: RunConfig,
    period: Period,
    pieces: tuple[StageOutput[FileRecord], ...],
    warnings: tuple[str, ...],
    folder: Location,
) -> Provenance:
    """The command pins a rolling window to its dates. It uses flags if every setting has one."""
    pinned = config.model_copy(update={"start": period.start, "end": period.end, "last_days": None})
    values = _repeatable(pinned)
    if config.paths == (IN_MEMORY,):
        # The table is not kept, so only a caller who has it can repeat the run.
        del values["paths"]
        text = "# This run read a table in memory. Give it again as `data`, or set `paths`.\n"
        text += tomli_w.dumps(values)
        call = f"graphtide.run({str(folder / 'config.toml')!r}, data=table)"
        if Path(config.out).name.startswith(TEMPORARY_OUT):
            keywords = ", ".join(f"{key}={value!r}" for key, value in values.items() if key != "out")
            call = f"graphtide.analyse(table, {keywords})"
        return Provenance(config.model_dump(mode="json"), text, call, pieces, warnings)
    rest = {key: value for key, value in values.items() if key not in ("source", "paths")}
    flags = as_arguments(rest, (*flag_groups.RUN, flag_groups.READ, *flag_groups.ANY_SOURCE))
    words = ["run", str(folder / "config.toml")]
    if flags is not None and config.source in flag_groups.BY_SOURCE:
        words = [config.source, *values["paths"], *flags]
    return _provenance(config, values, words, pieces, warnings)


def backfill_provenance(
    config: RunConfig,
    pieces: tuple[StageOutput[FileRecord], ...],
    warnings: tuple[str, ...],
    folder: Location,
) -> Provenance:
    values = _repeatable(config) | {"backfill": config.backfill.model_dump()}
    return _provenance(config, values, ["backfill", str(folder / "config.toml")], pieces, warnings)


def _provenance(
    config: RunConfig,
    values: dict[str, Any],
    words: list[str],
    pieces: tuple[StageOutput[FileRecord], ...],
    warnings: tuple[str, ...],
) -> Provenance:
    command = shlex.join(["graphtide", *words])
    return Provenance(config.model_dump(mode="json"), tomli_w.dumps(values), command, pieces, warnings)


def _repeatable(config: RunConfig) -> dict[str, Any]:
    """The settings that affect the graph and differ from their defaults, with absolute paths."""
    operational = {
        "execution",
        "gates",
        "backfill",
        "retention",
        "skip_unchanged",
        "settle_seconds",
        "notify_on",
    }
    values = config.model_dump(mode="json", exclude_defaults=True, exclude=operational)
    return with_paths_from(Path.cwd(), {**values, "out": config.model_dump(mode="json")["out"]})
