"""Which settings have a flag, and on which commands."""

from collections.abc import Iterator

from graphtide.flows.config.flags import FlagGroup
from graphtide.flows.config.operation import PublishingSettings, ReportingSettings, RetentionSettings
from graphtide.flows.config.settings import BackfillSettings, ExecutionSettings, GateSettings, RunConfig
from graphtide.flows.config.sources import OWN_READ_SETTINGS, SPECS
from graphtide.tasks.common.check_settings import CheckSettings
from graphtide.tasks.common.scan_settings import ScanSettings
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.sources.spec import SourceSpec
from graphtide.tasks.sources.window_settings import WindowSettings

RUN = (
    FlagGroup(
        "Run",
        "",
        RunConfig,
        (
            "query",
            "out",
            "start",
            "end",
            "last_days",
            "method",
            "links",
            "solver",
            "slack",
            "criterion",
            "seed",
            "resamples",
            "resolution",
            "labels",
        ),
    ),
    FlagGroup("Execution", "execution", ExecutionSettings, ("direct", "dask", "workers")),
    FlagGroup("Findings", "", CheckSettings),
    FlagGroup("Quality gates", "gates", GateSettings),
    FlagGroup("Anomalies", "", ScanSettings),
    FlagGroup("Publishing", "", PublishingSettings),
    FlagGroup("Publishing", "retention", RetentionSettings, ("keep", "keep_days")),
    FlagGroup("Notifications and output", "", ReportingSettings),
)
READ = FlagGroup(
    "Reading files",
    "read",
    ReadOptions,
    tuple(key for key in ReadOptions.model_fields if key not in OWN_READ_SETTINGS),
)


def _groups_of(source: str, spec: SourceSpec) -> Iterator[FlagGroup]:
    if spec.options:
        yield FlagGroup(source.capitalize(), source, spec.options)
    if spec.window_settings:
        yield FlagGroup(source.capitalize(), "windows", WindowSettings, spec.window_settings)
    if spec.read_settings:
        yield FlagGroup("Reading files", "read", ReadOptions, spec.read_settings)


BY_SOURCE = {source: tuple(_groups_of(source, spec)) for source, spec in SPECS.items()}
ANY_SOURCE = tuple(group for groups in BY_SOURCE.values() for group in groups)
BACKFILL = FlagGroup("Backfill", "backfill", BackfillSettings)
