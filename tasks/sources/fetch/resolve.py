"""From what the user named to the files of a run."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from tasks.errors import InputError
from tasks.settings import Period
from tasks.sources.fetch.expand import expand
from tasks.sources.fetch.files import Fetched, InputFile, Progress
from tasks.sources.fetch.settings import DownloadSettings
from tasks.sources.fetch.urls import is_url

__all__ = ["Fetched", "InputFile", "resolve"]


def resolve(
    paths: Sequence[str],
    source: str,
    download: DownloadSettings,
    period: Period,
    cache: Path,
    *,
    tickers: Sequence[str] = (),
    last_days: int | None = None,
    exclude: Sequence[str] = (),
    progress: Progress | None = None,
) -> Fetched:
    """List the input files, sorted and each once."""
    if not paths and download.dataset is None:
        raise InputError(
            "There is no input. Give a file, a folder, a glob or a URL, or set download.dataset."
        )
    return _merge([expand(path, [*exclude, str(cache)]) for path in paths])


def _merge(parts: Sequence[Fetched]) -> Fetched:
    files: dict[str, InputFile] = {}
    for file in sorted(file for part in parts for file in part.files):
        files.setdefault(file.location if is_url(file.location) else os.path.realpath(file.location), file)
    return Fetched(
        tuple(files.values()),
        next((part.zone_file for part in parts if part.zone_file), None),
        tuple(sorted({warning for part in parts for warning in part.warnings})),
    )
