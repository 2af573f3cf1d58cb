"""Which settings have a flag, and on which commands."""

from graphtide.flows.config.flags import FlagGroup
from graphtide.flows.config.operation import PublishingSettings, ReportingSettings, RetentionSettings
from graphtide.flows.config.settings import BackfillSettings, ExecutionSettings, GateSettings, RunConfig
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.sources.options import PickupOptions, StockOptions
from graphtide.tasks.sources.series.options import SeriesOptions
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
    FlagGroup("Quality gates", "gates", GateSettings),
    FlagGroup("Publishing", "", PublishingSettings),
    FlagGroup("Publishing", "retention", RetentionSettings, ("keep", "keep_days")),
    FlagGroup("Notifications and output", "", ReportingSettings),
)
READ = FlagGroup("Reading files", "read", ReadOptions)
BY_SOURCE: dict[str, tuple[FlagGroup, ...]] = {
    "pickups": (
        FlagGroup("Pickups", "pickups", PickupOptions),
        FlagGroup("Pickups", "windows", WindowSettings, ("input_hours", "output_hours")),
    ),
    "stocks": (
        FlagGroup("Stocks", "stocks", StockOptions),
        FlagGroup("Stocks", "windows", WindowSettings, ("input_price", "output_price")),
    ),
    "series": (FlagGroup("Series", "series", SeriesOptions),),
    "signals": (),
}
ANY_SOURCE = tuple(group for groups in BY_SOURCE.values() for group in groups)
BACKFILL = FlagGroup("Backfill", "backfill", BackfillSettings)
