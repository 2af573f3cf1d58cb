"""The wording, settings and defaults of the signals source."""

from graphtide.tasks.sources.spec import SourceSpec

SPEC = SourceSpec(
    summary="Find the graph behind your own table of process, sample, node, input and output.",
    has_rolling_window=False,
)
