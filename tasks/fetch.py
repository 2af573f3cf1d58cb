"""The first stage: find the input files, download those that are on the web, and query databases."""

from __future__ import annotations

import contextlib
import shutil
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import urlsplit

from graphtide.tasks.common.errors import InputError, TransientError
from graphtide.tasks.common.settings import Period
from graphtide.tasks.io.databases.kinds import file_kind, is_sidecar, refuse_databases, without_file_scheme
from graphtide.tasks.io.downloads.files import Fetched, InputFile, Progress
from graphtide.tasks.io.downloads.resolve import resolve
from graphtide.tasks.io.downloads.settings import DownloadSettings
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.map_files import map_in_folder
from graphtide.tasks.io.store import inputs
from graphtide.tasks.io.store.tables import table_folders
from graphtide.tasks.io.urls import cache_name, is_postgres, is_url, is_web, redact
from graphtide.tasks.sources import spec_of
from graphtide.tasks.stage import Context, stage
from gsp_core.errors import GraphtideError

_NO_LABELS = "no such label file. Give --labels a table of nodes with their names or groups, or a zone file."


@dataclass(frozen=True)
class Request:
    """What a run wants to read. `share` copies local files to where remote workers can read them."""

    paths: tuple[str, ...]
    download: DownloadSettings
    period: Period
    last_days: int | None
    tickers: tuple[str, ...]
    zone_file: str | None
    share: bool
    labels: str | None = None
    query: str | None = None

    @property
    def named(self) -> tuple[str, ...]:
        return (*self.paths, *filter(None, (self.zone_file, self.labels)))

    @property
    def is_on_disk(self) -> bool:
        needs_work = self.download.dataset or self.share or self.query
        return not needs_work and not any(map(is_url, self.named))


@stage()
def fetch(context: Context, request: Request, progress: Progress | None = None) -> Fetched:
    try:
        return _fetch(context, request, progress)
    except TransientError as error:
        if request.download.dataset is None and not any(map(is_web, request.named)):
            raise
        # Downloads have had their own retries by now; more would only hold back the message.
        raise GraphtideError(str(error)) from error


def _fetch(context: Context, request: Request, progress: Progress | None) -> Fetched:
    workspace = context.workspace
    places = spec_of(context.source).places_file
    zone_file = _side_file(context, request, request.zone_file, places.if_absent) if places else None
    labels = _side_file(context, request, request.labels, _NO_LABELS)
    own = [workspace.runs.url, workspace.backfills.url, workspace.cache.url, (workspace.root / "latest").url]
    own += [folder.url for folder in (*table_folders(workspace), workspace.root / "failures")]
    if request.query is None:
        refuse_databases(request.paths)
    paths = [without_file_scheme(path) for path in request.paths if not is_postgres(path)]
    fetched = Fetched()
    if paths or not request.paths:
        fetched = resolve(
            paths,
            context.source,
            request.download,
            request.period,
            workspace.downloads,
            tickers=request.tickers,
            last_days=request.last_days,
            exclude=[*own, *filter(None, (zone_file, labels))],
            with_zones=zone_file is None,
            progress=progress,
        )
    if request.query is not None:
        fetched = _query(context, request, request.query, fetched)
    zone_file, labels = zone_file or fetched.zone_file, labels or fetched.labels
    if not request.share:
        return replace(fetched, zone_file=zone_file, labels=labels)

    def shared(location: str) -> str:
        return inputs.share(workspace, Location(location)).url if Location(location).is_local else location

    files = tuple(replace(file, location=shared(file.location)) for file in fetched.files)
    return replace(
        fetched, files=files, zone_file=zone_file and shared(zone_file), labels=labels and shared(labels)
    )


def _query(context: Context, request: Request, query: str, fetched: Fetched) -> Fetched:
    """Each database's result, as a Parquet file under the database's own name."""
    from graphtide.tasks.io.databases.journals import copy_of
    from graphtide.tasks.io.databases.snapshot import save_result

    workspace, warnings = context.workspace, list(fetched.warnings)
    servers = [InputFile(redact(url), url) for url in sorted(set(filter(is_postgres, request.paths)))]
    databases = [*servers, *fetched.files]
    downloaded = {
        str(workspace.downloads.absolute() / cache_name(url)): url for url in filter(is_web, request.paths)
    }
    results = []
    for number, database in enumerate(databases):
        if is_sidecar(database.location) and len(databases) > 1:
            continue
        # A ticker may come from a file's name, so the result keeps it.
        name = "result" if database in servers else Path(database.location).stem
        target = workspace.query_results / str(number) / f"{name}.parquet"
        with contextlib.ExitStack() as stack:
            folder = stack.enter_context(workspace.scratch())
            source: str | Path = Path(database.location)
            if database in servers:
                source = database.location
            elif is_url(database.location):
                source = stack.enter_context(copy_of(Location(database.location), database.path, warnings))
            elif url := downloaded.get(database.location):
                source = _beside_its_log(context, request, url, Path(database.location), folder)
            save_result(source, database.path, query, target)
        results.append(InputFile(database.path, str(target)))
    return replace(fetched, files=tuple(results), warnings=tuple(warnings))


def _beside_its_log(context: Context, request: Request, url: str, database: Path, folder: Path) -> Path:
    """A downloaded database, in `folder` with its write-ahead log if the server has one."""
    from graphtide.tasks.io.databases.journals import journals_of

    parts = urlsplit(url)
    for suffix in set(journals_of(database)) & {"-wal", ".wal"}:
        with contextlib.suppress(InputError):  # There is none.
            log = Path(_download(context, request, parts._replace(path=parts.path + suffix).geturl()))
            # Some servers send the same file whatever its name.
            if file_kind(log) is None:
                shutil.copyfile(log, folder / (database.name + suffix))
                return Path(shutil.copyfile(database, folder / database.name))
    return database


def _download(context: Context, request: Request, url: str) -> str:
    download = request.download.model_copy(update={"dataset": None})
    return resolve([url], context.source, download, Period(), context.workspace.downloads).files[0].location


def _side_file(context: Context, request: Request, named: str | None, if_missing: str) -> str | None:
    """The location of a zone or label file: downloaded if on the web, and picked out if in a folder."""
    if named is None:
        return None
    if is_web(named):
        return _download(context, request, named)
    file = Location(named)
    if file.kind() == "folder":
        file = file / map_in_folder(file.names(), redact(named))
    if file.kind() != "file":
        raise InputError(f"{redact(named)}: {if_missing}")
    return file.url
