"""Analyse a frame in this process, with no server and no output folder."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

from graphtide.flows.config.errors import keyed_fields, sections
from graphtide.flows.config.file import from_values
from graphtide.flows.config.provenance import TEMPORARY_OUT
from graphtide.flows.config.settings import RunConfig
from graphtide.flows.launch import run
from graphtide.flows.pipeline import run_pipeline
from graphtide.flows.runtime import progress
from graphtide.flows.runtime.runner import Runner
from graphtide.tasks.io.memory_table import IN_MEMORY, MemoryTable
from graphtide.tasks.io.store.reader import Run, load_into_memory


def analyse(frame: Any, /, *, source: str = "series", **settings: Any) -> Run:
    """Find the graph behind a table. It starts no server, sends no notification and leaves no file.

    Args:
        frame: A pandas, Polars or Arrow table, in any layout that the source reads from a file. An index of
            times counts as the column of times.
        source: series, stocks, pickups or signals.
        **settings: Keys of the configuration. One that belongs to a section needs no section, as in
            `step="1h"`. With `out`, the run is published in that folder as by `graphtide.run`.

    Returns:
        The run, which holds its tables and its report in memory.
    """
    values = _in_sections({"source": source, "direct": True, **settings})
    if "out" in settings:
        return run(values | {"out": str(settings["out"])}, data=frame)
    with tempfile.TemporaryDirectory(prefix=TEMPORARY_OUT) as out:
        config = from_values(values | {"paths": [IN_MEMORY], "out": out}, {}, "analyse")
        outcome = run_pipeline(config, Runner(config.execution, progress.current()), MemoryTable(frame))
        return load_into_memory(Path(outcome.location))


def _in_sections(settings: dict[str, Any]) -> dict[str, Any]:
    """Nest each key as in a TOML file. A key that two sections have goes to the source's own."""
    tables = sorted(sections(RunConfig).items(), key=lambda section: section[0] == settings["source"])
    homes = {key: name for name, model in tables for key in keyed_fields(model)}
    nested = {
        key: value for key, value in settings.items() if key in keyed_fields(RunConfig) or key not in homes
    }
    for key in settings.keys() - nested.keys():
        nested[homes[key]] = {**nested.get(homes[key], {}), key: settings[key]}
    return nested
