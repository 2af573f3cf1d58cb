"""The Python interface of graphtide. The mathematics alone is in `gsp_core`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from graphtide.tasks.common.errors import GateError, InputError
from graphtide.tasks.io.store.reader import Run, load_run
from gsp_core.errors import GraphtideError

__all__ = ["GateError", "GraphtideError", "InputError", "Run", "load_run", "run"]


def run(config: str | Path | Mapping[str, Any]) -> Run:
    """Run the pipeline and open the result.

    `config` is a TOML file, a preset, or a mapping with the keys and sections of such a file.
    """
    from graphtide.flows.config.file import from_values, load_config
    from graphtide.flows.launch import launch_run

    settings = (
        from_values(config, {}, "configuration") if isinstance(config, Mapping) else load_config(config)
    )
    return load_run(launch_run(settings))
