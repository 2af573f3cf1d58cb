"""The nodes and days of files of signals, even if they contradict each other, for `inspect`."""

from graphtide.tasks.io.tables.file_record import FileRecord
from graphtide.tasks.io.tables.ledger import Extent, Ledger
from graphtide.tasks.sources.signals.assemble import clean, gather
from graphtide.tasks.sources.signals.ingest import sample_dates


def extent(ledger: Ledger[FileRecord]) -> Extent:
    rows = gather(ledger)
    ledger.require(rows, "Check the columns and the options.")
    if len(ledger.paths) == 1:
        clean(rows, ledger)
    return rows.node, sample_dates(rows["sample"])
