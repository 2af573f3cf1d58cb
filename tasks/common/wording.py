"""The words in which a source's graph is described to a reader."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Wording:
    """A source declares one in its `SourceSpec`. The defaults suit any signals."""

    noun: str = "node"
    """What one node is. Choose a word whose plural adds an s."""

    values: str = "readings"
    """What an anomaly's message calls a node's values, in the plural."""

    title: str = "The network behind the signals"
    edge_meaning: str = (
        "An edge joins two nodes whose outputs move together, directly or through other nodes."
    )

    direct_title: str | None = None
    """The title of a graph of direct links, if "Which NOUNs are directly linked" will not do."""

    volume: str = "Rows"
    """What volume.parquet counts."""

    no_map: str | None = None
    """How to get a map, for a source whose readers expect one. A flag stands in backticks."""

    density: str = "It is shaded by the density of the data."
    """How to read a map that is drawn from density.parquet."""
