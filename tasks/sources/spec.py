"""What a source declares about itself, as `SPEC` in its module `about`."""

from dataclasses import dataclass, field

from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.common.settings import Settings
from graphtide.tasks.common.wording import Wording
from graphtide.tasks.io.tables.file_record import FileRecord


@dataclass(frozen=True)
class PlacesFile:
    """The setting that names a file of the nodes' positions, and what to say if there is no such file."""

    setting: str
    if_absent: str


@dataclass(frozen=True, kw_only=True)
class SourceSpec:
    """A source's wording, settings and defaults. Every command imports it, so it must not import numpy.

    Attributes:
        summary: The help text of its command.
        wording: How its graphs are described.
        options: The section of the configuration that has its name. Each field also becomes a flag.
        window_settings: The keys under `[windows]` that are flags of its command.
        read_settings: The keys under `[read]` that it alone follows.
        node_settings: Those of its options that choose nodes. What a change of them removes is no loss.
        places_file: The file that its `assemble` gets as `zone_file`.
        regroups_nodes: Whether a node may be a group of places that is drawn anew in each run.
        has_rolling_window: Whether `last_days`, `max_age_days` and backfills apply.
        backfill_days: The default length and spacing of a backfill's windows. None takes them from the data.
        file_record: The type of record that its `ingest` returns.
        data_record: The type of record that its `assemble` returns.
    """

    summary: str
    wording: Wording = field(default_factory=Wording)
    options: type[Settings] | None = None
    window_settings: tuple[str, ...] = ()
    read_settings: tuple[str, ...] = ()
    node_settings: tuple[str, ...] = ()
    places_file: PlacesFile | None = None
    regroups_nodes: bool = False
    has_rolling_window: bool = True
    backfill_days: tuple[int, int] | None = None
    file_record: type[FileRecord] = FileRecord
    data_record: type[DataRecord] = DataRecord
