"""The Python interface of graphtide. The mathematics alone is in `gsp_core`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from graphtide._packages import import_own_packages

import_own_packages()

from gsp_core.errors import GraphtideError  # noqa: E402
from tasks.errors import GateError, InputError  # noqa: E402
from tasks.store.reader import Run, load_run  # noqa: E402

__all__ = ["GateError", "GraphtideError", "InputError", "Run", "load_run", "run"]


def run(config: str | Path | Mapping[str, Any]) -> Run:
    """Run the pipeline and open the result.

    `config` is a TOML file, a preset, or a mapping with the keys and sections of such a file.
    """
    from flows.config_file import from_values, load_config
    from flows.launch import launch_run

    settings = (
        from_values(config, {}, "configuration") if isinstance(config, Mapping) else load_config(config)
    )
    return load_run(launch_run(settings))
