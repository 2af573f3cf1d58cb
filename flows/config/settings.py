"""The one validated configuration that flags and TOML both fill."""

from __future__ import annotations

from datetime import date, datetime, timedelta
from typing import Any, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, field_validator, model_serializer, model_validator

from graphtide.flows.config.operation import PublishingSettings, ReportingSettings, RetentionSettings
from graphtide.flows.config.sources import SourceSections
from graphtide.tasks.common.check_settings import CheckSettings, sorted_names
from graphtide.tasks.common.method import DEFAULT_RESAMPLES, MethodSettings
from graphtide.tasks.common.scan_settings import ScanSettings
from graphtide.tasks.common.settings import Period, Settings
from graphtide.tasks.io.downloads.settings import DownloadSettings
from graphtide.tasks.io.urls import redact_values
from graphtide.tasks.sources import SOURCES, Source, spec_of
from graphtide.tasks.sources.window_settings import WindowSettings


def _calendar_day(day: Any) -> Any:
    """Left to itself, pydantic would read 20240131 as seconds since 1970."""
    if day is None or isinstance(day, date):
        return day.date() if isinstance(day, datetime) else day
    try:
        return date.fromisoformat(str(day).strip())
    except ValueError:
        raise ValueError(f"{day!r} is not a date; write it as YYYY-MM-DD") from None


class GateSettings(Settings):
    """Quality gates. A run that misses one fails, and the last good result stays in place."""

    max_age_days: int | None = Field(default=None, ge=0)
    """Fail if the newest day that the graph uses is more than this many days old."""

    max_dropped: float | None = Field(default=None, ge=0, le=1)
    """Fail if more than this share of rows, from 0 to 1, is dropped as faulty. Rows that the period or a
    filter leaves out do not count."""

    min_verdict: Literal["none", "weak", "strong"] = "none"
    """Fail if the verdict is below this. From worst to best, verdicts are none, weak and strong."""

    require_complete: bool = False
    """Fail on any finding in the data, such as missing days, a step in volume or a node that stops."""

    accept: tuple[str, ...] = ()
    """The ids of findings that no longer fail `require_complete`. They stay in the manifest. The gate's
    message gives the line to paste."""

    accept_until: date | None = None
    """Accept the findings that began on or before this day, as YYYY-MM-DD. Damage that appears later in days
    that a run has already published is not accepted."""

    _accepted_ids = field_validator("accept", mode="before")(sorted_names)
    _accepted_day = field_validator("accept_until", mode="before")(_calendar_day)


class ExecutionSettings(Settings):
    """Where and how the work runs. None of these changes the graph."""

    direct: bool = False
    """Run the same stages in this process, without Prefect's server and without Dask."""

    dask: str | None = Field(default=None, pattern=r"^(local|(\w+://)?\S+:\d+)$")
    """Run parallel tasks on Dask: `local` starts worker processes, and an address such as
    tcp://host:8786 joins a scheduler."""

    workers: int | None = Field(default=None, ge=1)
    """Threads, or the processes of a local Dask cluster. By default one for each core, up to 8."""

    blas_threads: int = Field(default=1, ge=1)
    """BLAS threads for each worker. One suits many small tasks, and makes results exactly reproducible."""

    retries: int = Field(default=2, ge=0, le=10)
    """How often a task is retried after a transient error. Bad input is never retried."""

    retry_seconds: float = Field(default=5, ge=0)
    """The pause before the first retry. It doubles each time."""

    wait_seconds: float = Field(default=3600, ge=0)
    """Seconds to wait for another run that has locked the output folder, or for a first Dask worker."""


class BackfillSettings(Settings):
    """The rolling windows of `graphtide backfill`. The last one ends on the last day."""

    window_days: int | None = Field(default=None, ge=2)
    """The length of each window. By default `last_days`, or else 365 for stocks, 90 for pickups, and a
    quarter of the data for series."""

    step_days: int | None = Field(default=None, ge=1)
    """Days from the end of one window to the end of the next. By default 30, or for series a quarter of
    a window."""


class RunSettings(Settings):
    """What to read, and where to write."""

    source: Source = Field(description=f"The kind of input: {', '.join(SOURCES[:-1])} or {SOURCES[-1]}.")

    paths: tuple[str, ...] = ()
    """Files, folders, globs or URLs."""

    query: str | None = Field(default=None, min_length=1)
    """An SQL query whose result is the input. Each path is then a database: a postgresql:// URL, or a DuckDB
    or SQLite file."""

    out: str = Field(default="data", min_length=1)
    """The output folder, or a URL such as s3://bucket/prefix."""

    start: date | None = None
    """The first day to analyse, as YYYY-MM-DD."""

    end: date | None = None
    """The last day to analyse, as YYYY-MM-DD."""

    last_days: int | None = Field(default=None, ge=1, le=100_000)
    """A rolling window: analyse this many days, up to `end` or the newest day in the data."""

    resamples: int = Field(default=DEFAULT_RESAMPLES, ge=0, le=10_000)
    """The number of resamples for each edge's stability. With 0 there is no stability; the verdict and the
    q-values are unaffected."""

    labels: str | None = Field(default=None, min_length=1)
    """Names and known groups for the nodes: a table with the columns node and name, group or both; or a zone
    file, which names nodes by their position. The graph and the node ids stay as they are."""


class RunConfig(
    SourceSections,
    ReportingSettings,
    PublishingSettings,
    ScanSettings,
    CheckSettings,
    MethodSettings,
    RunSettings,
):
    """Everything that a run needs. Keys and sections are those of the TOML file."""

    download: DownloadSettings = DownloadSettings()
    windows: WindowSettings = WindowSettings()
    gates: GateSettings = GateSettings()
    execution: ExecutionSettings = ExecutionSettings()
    backfill: BackfillSettings = BackfillSettings()
    retention: RetentionSettings = RetentionSettings()

    @property
    def estimator(self) -> MethodSettings:
        return MethodSettings(**{name: getattr(self, name) for name in MethodSettings.model_fields})

    @property
    def checking(self) -> CheckSettings:
        return CheckSettings(**{name: getattr(self, name) for name in CheckSettings.model_fields})

    @property
    def scanning(self) -> ScanSettings:
        return ScanSettings(**{name: getattr(self, name) for name in ScanSettings.model_fields})

    @property
    def source_options(self) -> Settings | None:
        """The section named after the source, if it has one."""
        return getattr(self, self.source, None)

    @property
    def places_file(self) -> str | None:
        """The file of the nodes' positions, under whichever name the source has for it."""
        declared = spec_of(self.source).places_file
        return getattr(self.source_options, declared.setting) if declared else None

    def period(self, newest: date | None) -> Period:
        """The days to analyse, given the newest day in the data."""
        last = min((day for day in (self.end, newest) if day), default=None)
        if self.last_days is None or last is None:
            return Period(start=self.start, end=self.end)
        return Period(start=last - timedelta(days=self.last_days - 1), end=last)

    def describe_period(self) -> str:
        """The period as far as the settings tell it; empty for all days."""
        if self.last_days:
            return f"{self.last_days} days to {self.end}" if self.end else f"last {self.last_days} days"
        if self.start:
            return f"{self.start} to {self.end}" if self.end else f"from {self.start}"
        return f"to {self.end}" if self.end else ""

    @field_validator("paths", mode="before")
    @classmethod
    def _one_or_many(cls, paths: Any) -> Any:
        return [paths] if isinstance(paths, str) else paths

    _days = field_validator("start", "end", mode="before")(_calendar_day)

    @model_serializer(mode="wrap", when_used="json")
    def _hide_secrets(self, serialize: SerializerFunctionWrapHandler) -> Any:
        """As JSON, the settings go into manifests and to Prefect's server: URLs lose their credentials."""
        return redact_values(serialize(self))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.paths and self.download.dataset is None:
            raise ValueError("there is nothing to read; set `paths`, or `dataset` under [download]")
        if self.query and self.download.dataset:
            raise ValueError("a data set cannot be queried; remove `query`, or `dataset` under [download]")
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start ({self.start}) is after end ({self.end}); swap them")
        if self.start and self.last_days:
            raise ValueError("start and last_days both say where to begin; keep one")
        for other in (source for source in SOURCES if source != self.source):
            spec = spec_of(other)
            if spec.options and getattr(self, other) != spec.options():
                raise ValueError(f"the settings under [{other}] do not apply to {self.source}; remove them")
            if given := [key for key in spec.read_settings if getattr(self.read, key)]:
                raise ValueError(f"`{given[0]}` applies only to {other}, and not to {self.source}; remove it")
        is_rolling = self.last_days or self.gates.max_age_days is not None
        if is_rolling and not spec_of(self.source).has_rolling_window:
            raise ValueError(f"last_days and max_age_days do not apply to {self.source}; remove them")
        return self
