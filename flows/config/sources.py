"""The parts of the configuration that the sources declare."""

from typing import TYPE_CHECKING, Any

from pydantic import create_model

from graphtide.tasks.common.settings import Settings
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.sources import SOURCES, spec_of

SPECS = {source: spec_of(source) for source in SOURCES}
# The section and the key of each setting that names a file of positions.
PLACES_FILES = {source: spec.places_file.setting for source, spec in SPECS.items() if spec.places_file}
# The keys under [read] that only one source follows.
OWN_READ_SETTINGS = {key for spec in SPECS.values() for key in spec.read_settings}


class _ReadSection(Settings):
    read: ReadOptions = ReadOptions()


_sections: dict[str, Any] = {
    source: (spec.options, spec.options()) for source, spec in SPECS.items() if spec.options
}
if TYPE_CHECKING:
    SourceSections = _ReadSection
else:
    SourceSections = create_model("SourceSections", __base__=_ReadSection, **_sections)
