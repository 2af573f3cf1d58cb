"""Put the signals of all files together, with one row for each process, sample and node."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import PLACES, SIGNALS
from graphtide.tasks.common.settings import Period
from graphtide.tasks.common.words import listed
from graphtide.tasks.io.tables.file_record import FileRecord
from graphtide.tasks.io.tables.ledger import REPEATED, Ledger
from graphtide.tasks.sources.signals.ingest import KEYS, sample_dates


def assemble(pieces: Sequence[tuple[str, Product[FileRecord]]], period: Period) -> Product[DataRecord]:
    """Return SIGNALS and PLACES, with an account of every raw row."""
    ledger = Ledger(pieces)
    signals = gather(ledger)
    ledger.require(signals)
    if period.start or period.end:
        days = sample_dates(signals["sample"])
        if days is None:
            raise InputError(
                f"{listed(sorted(ledger.paths), 3)}: its samples are not named by dates such as 2024-01-31, "
                "so --start and --end cannot choose among them. Leave both out."
            )
        signals = ledger.keep_period(signals, days, period)
    signals = clean(signals, ledger)
    nodes = sorted(signals.node.unique())
    ledger.check_nodes(len(nodes), "Keep fewer nodes in the table.")
    places = pd.DataFrame({"node": nodes, "label": nodes, "lat": np.nan, "lon": np.nan})
    record = ledger.record(sample_dates(signals["sample"]))
    return Product.of({SIGNALS: signals, PLACES: places}, record, ledger.all_warnings())


def gather(ledger: Ledger[FileRecord]) -> pd.DataFrame:
    return ledger.gather(SIGNALS).assign(rows=1)


def clean(signals: pd.DataFrame, ledger: Ledger[FileRecord]) -> pd.DataFrame:
    """Merge equal rows, refuse rows that contradict each other, and point out names that may be misspelt."""
    signals = signals.assign(rank=ledger.rank_by_path(signals))
    signals = signals.sort_values([*KEYS, "input", "output", "rank"], ignore_index=True)
    is_repeated = signals.duplicated([*KEYS, "input", "output"])
    if is_repeated.any() and (days := sample_dates(signals["sample"])) is not None:
        signals = signals.assign(date=days)  # For the ledger, which notes the days that came twice.
    signals = ledger.drop(signals, is_repeated, REPEATED)
    clashes = signals[signals.duplicated(KEYS, keep=False)]
    if not clashes.empty:
        process, sample, node = clashes[KEYS].iloc[0]
        one, other = (
            f"input {row.input:.10g} and output {row.output:.10g} in {ledger.paths[row.piece]}"
            for row in clashes.head(2).itertuples()
        )
        others = [" / ".join(keys) for keys in clashes[KEYS].drop_duplicates().to_numpy()[1:]]
        also = f" The same holds for {listed(others, 20)} (process / sample / node)." if others else ""
        raise InputError(
            f"Node {node} has two different rows for sample {sample} of process {process}: "
            f"{one}, and {other}.{also} Remove one, or give each sample its own name."
        )
    for column in ("process", "node"):
        names = pd.Series(sorted(signals[column].unique()), dtype=object)
        alike = names[names.map(lambda name: name.casefold().rstrip(".")).duplicated(keep=False)]
        if not alike.empty:
            ledger.warnings.append(f"The {column} names {listed(alike)} look alike, but were kept apart.")
    return signals
