"""Find out that a run would only repeat the latest one."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass
from datetime import date
from importlib import metadata
from pathlib import PurePath

from graphtide.flows import gates
from graphtide.flows.config.operation import PublishingSettings, ReportingSettings
from graphtide.flows.config.settings import RunConfig
from graphtide.flows.config.sources import PLACES_FILES
from graphtide.flows.inputs import context_of, request_of
from graphtide.flows.outcomes.outcome import Kind, Outcome
from graphtide.flows.refresh.arrivals import StillArrivingError, fetch_settled
from graphtide.flows.refresh.latest import Latest
from graphtide.tasks.fetch import fetch
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store import inputs
from graphtide.tasks.io.store.cache import code_version, fingerprint
from graphtide.tasks.io.store.lock import hold
from graphtide.tasks.io.store.tables import update_tables
from graphtide.tasks.io.store.workspace import Workspace

# Any setting that is not named here counts, so a new one can never be overlooked. Those that name files
# act only through the content of the files.
_WITHOUT_EFFECT = {
    *PublishingSettings.model_fields,
    *ReportingSettings.model_fields,
    *("out", "paths", "labels", "download", "execution", "retention"),
}


@dataclass(frozen=True)
class Fingerprint:
    """Digests of what, with the code, decides a result. A manifest stores them."""

    settings: str
    inputs: str

    @classmethod
    def of(
        cls,
        config: RunConfig,
        kind: Kind,
        checksums: Mapping[str, str | None],
        side_files: Iterable[Location | None],
    ) -> Fingerprint:
        """`checksums` are by path, and None for a file that is not read, such as an old partition."""
        named = sorted(zip(_without_common_folder(checksums), map(str, checksums.values()), strict=True))
        sides = [file and inputs.checksums(Workspace(config.out), file) for file in side_files]
        return cls(_settings_digest(config, kind), fingerprint([named, sides]))

    def matches(self, latest: Latest) -> bool:
        return latest.manifest.get("fingerprint") == asdict(self) and _is_current(latest)


def unchanged_on_disk(config: RunConfig, kind: Kind, tell: Callable[[str], None]) -> Outcome | None:
    """Decide from local files alone, before any server starts. None means that the pipeline has to look."""
    context, request = context_of(config), request_of(config)
    workspace = context.workspace
    if not config.skip_unchanged or not request.is_on_disk or Latest.find(workspace, kind) is None:
        return None
    with hold(workspace, config.execution.wait_seconds, tell):
        latest = Latest.find(workspace, kind)
        if latest is None or not _has_same_settings(config, latest):
            return None
        try:
            fetched = fetch_settled(
                lambda: fetch(context, request), workspace, latest, config.settle_seconds, tell
            )
        except StillArrivingError as error:
            return postponed(config, latest, error)
        known = latest.checksums
        checksums = {
            file.path: inputs.checksum(workspace, Location(file.location))
            if file.path in known or len(fetched.files) == len(known)
            else None
            for file in fetched.files
        }
        side_files = [Location(file) if file else None for file in (fetched.zone_file, fetched.labels)]
        if Fingerprint.of(config, kind, checksums, side_files).matches(latest):
            return unchanged(config, latest, fetched.warnings)
    return None


def unchanged(config: RunConfig, latest: Latest, notes: Iterable[str]) -> Outcome:
    """Let the latest run stand, if it passes today's gates. Call it while holding the lock."""
    manifest = latest.manifest
    if latest.kind == "run":
        manifest = {**manifest, "findings": gates.check_published(config.gates, manifest, date.today())}
        notes = (*notes, *update_tables(Workspace(config.out)))
    return Outcome.of_manifest("unchanged", latest.folder, manifest).noting(*notes)


def postponed(config: RunConfig, latest: Latest | None, error: StillArrivingError) -> Outcome:
    """A schedule that skips unchanged input has nothing new until the file is whole. Any other run fails."""
    if config.skip_unchanged and latest and _has_same_settings(config, latest):
        return unchanged(config, latest, [str(error)])
    raise error


def _has_same_settings(config: RunConfig, latest: Latest) -> bool:
    stored = latest.manifest.get("fingerprint") or {}
    return stored.get("settings") == _settings_digest(config, latest.kind) and _is_current(latest)


def _is_current(latest: Latest) -> bool:
    versions = latest.manifest["versions"]
    made_by = versions.get("code"), versions.get("graphtide")
    return made_by == (code_version(), metadata.version("graphtide")) and latest.is_whole()


def _settings_digest(config: RunConfig, kind: Kind) -> str:
    """Gates decide which windows a backfill has, but only whether a single run is published."""
    values = config.model_dump(
        mode="json", exclude=_WITHOUT_EFFECT | ({"gates", "backfill"} if kind == "run" else set())
    )
    for section, key in PLACES_FILES.items():
        del values[section][key]
    return fingerprint(values)


def _without_common_folder(paths: Iterable[str]) -> list[list[str]]:
    """Paths as they read from any working folder. Hive partitions (key=value) hold data, so they stay."""
    parts = [PurePath(path).parts for path in paths]
    levels = zip(*(path[:-1] for path in parts), strict=False)
    common = len(list(itertools.takewhile(lambda names: len(set(names)) == 1, levels)))
    return [[part for depth, part in enumerate(path) if depth >= common or "=" in part] for path in parts]
