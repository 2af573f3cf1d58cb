"""Write small files, and read them as a run does."""

from pathlib import Path

import pandas as pd
import pytest

from graphtide.tasks.common.settings import Period
from graphtide.tasks.io.downloads.files import InputFile
from graphtide.tasks.io.downloads.lakes import apply_table_formats
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.sources import step
from graphtide.tasks.sources.dataset import read_dataset
from graphtide.tasks.sources.pickups.options import PickupOptions
from graphtide.tasks.sources.stocks.options import StockOptions


@pytest.fixture
def write_file(tmp_path):
    """Write text, bytes, lines, or a frame as CSV, Parquet or xlsx."""

    def write(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, pd.DataFrame):
            writers = {".parquet": content.to_parquet, ".xlsx": content.to_excel}
            writers.get(path.suffix, content.to_csv)(path, index=False)
            return path
        if isinstance(content, list):
            content = "\n".join(content) + "\n"
        path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return path

    return write


def _assemble(source, paths, start, end, options, *arguments):
    def read(calls):
        return [step(source, "ingest")(Path(file.location), file.path, own) for file, own in calls]

    files = apply_table_formats([InputFile(str(path), str(path)) for path in paths]).files
    pieces = [(file.path, piece) for file, piece in read_dataset(files, ReadOptions(**options), read)]
    product = step(source, "assemble")(pieces, Period(start=start, end=end), *arguments)
    for file in product.record.inputs:
        assert file["rows_used"] >= 0
        assert file["rows_read"] == file["rows_used"] + sum(file["dropped"].values())
    return product


@pytest.fixture
def read_pickups():
    def read(*paths, start=None, end=None, zones="all", zone_file=None, **options):
        return _assemble("pickups", paths, start, end, options, PickupOptions(zones=zones), zone_file)

    return read


@pytest.fixture
def read_prices():
    def read(*paths, start=None, end=None, tickers=(), **options):
        return _assemble("stocks", paths, start, end, options, StockOptions(tickers=tickers))

    return read


@pytest.fixture
def read_signals():
    def read(*paths, start=None, end=None, **options):
        return _assemble("signals", paths, start, end, options)

    return read
