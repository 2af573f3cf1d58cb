"""Resolve paths, URLs and a data set's name to the input files of a run."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.settings import Period
from graphtide.tasks.io.downloads.expand import expand
from graphtide.tasks.io.downloads.files import Fetched, InputFile, Progress
from graphtide.tasks.io.downloads.lakes import apply_table_formats
from graphtide.tasks.io.downloads.settings import DownloadSettings
from graphtide.tasks.io.downloads.stores import real_paths
from graphtide.tasks.io.urls import cache_name, is_url, is_valid, is_web, redact

__all__ = ["Fetched", "InputFile", "resolve"]

_SOURCE_OF = {"uber-2015": "pickups", "uber-2014": "pickups", "tlc-monthly": "pickups", "top-firms": "stocks"}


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
    with_zones: bool = True,
    progress: Progress | None = None,
) -> Fetched:
    """List the input files, sorted and each once. Web addresses and data sets are downloaded to `cache`.

    Nothing in `exclude` is taken from a folder or a glob. `period`, `last_days` and `tickers` choose
    among a data set's files, and `with_zones` asks for its zone file, if it needs one.
    """
    dataset = download.dataset
    if not paths and dataset is None:
        raise InputError(
            "There is no input. Give a file, a folder, a glob or a URL, or set download.dataset."
        )
    if dataset and _SOURCE_OF[dataset] != source:
        raise InputError(
            f"{dataset} holds {_SOURCE_OF[dataset]}, not {source}. Change source or download.dataset."
        )
    urls = sorted(set(filter(is_web, paths)))
    for url in urls:
        if not is_valid(url):
            raise InputError(
                f"{redact(url)!r} is not a valid URL. In a password, write / ? # as %2F %3F %23."
            )

    # Local paths are checked first, so that a typo is reported before a long download.
    listings: dict[str, frozenset[str]] = {}
    parts = [expand(path, [*exclude, str(cache)], listings) for path in paths if not is_web(path)]
    listing = _merge(parts)
    parts = [apply_table_formats(listing.files, listings), replace(listing, files=())]
    if not urls and dataset is None:
        return _merge(parts)
    # The HTTP client is slow to import, and local files do not need it.
    from graphtide.tasks.io.downloads import tlc, uber
    from graphtide.tasks.io.downloads.downloader import Downloader

    with Downloader(cache, download, progress) as downloader:
        parts.append(Fetched(downloader.require([downloader.get(url, cache_name(url)) for url in urls])))
        if dataset == "top-firms":
            from graphtide.tasks.io.downloads import yahoo  # It loads pandas.

            parts.append(yahoo.fetch(downloader, tickers, period, last_days, _now()))
        elif dataset == "tlc-monthly":
            parts.append(tlc.fetch(downloader, period, last_days, with_zones, _now().date()))
        elif dataset:
            parts.append(uber.fetch(downloader, dataset, period, last_days, with_zones))
    return _merge([*parts, Fetched(warnings=downloader.warnings)])


def _now() -> datetime:
    return datetime.now(UTC)


def _merge(parts: Sequence[Fetched]) -> Fetched:
    files: dict[str, InputFile] = {}
    shown: Counter[str] = Counter()
    real_path = real_paths()
    for file in sorted(file for part in parts for file in part.files):
        identity = file.location if is_url(file.location) else real_path(file.location)
        if identity not in files:
            # URLs that differ only in their secrets look alike once those are hidden.
            shown[file.path] += 1
            number = shown[file.path]
            files[identity] = replace(file, path=f"{file.path} ({number})") if number > 1 else file
    return Fetched(
        tuple(files.values()),
        next((part.zone_file for part in parts if part.zone_file), None),
        tuple(sorted({warning for part in parts for warning in part.warnings})),
        next((part.labels for part in parts if part.labels), None),
    )
