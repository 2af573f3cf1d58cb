from pathlib import Path

import pytest

from graphtide.tasks.common.settings import Period
from graphtide.tasks.io.downloads.files import InputFile
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.io.tables.partitions import split_partition
from graphtide.tasks.sources.dataset import read_dataset
from graphtide.tasks.sources.series.assemble import assemble
from graphtide.tasks.sources.series.ingest import ingest
from graphtide.tasks.sources.series.options import SeriesOptions


@pytest.fixture
def read_series(tmp_path):
    def shown(path):
        return str(path.relative_to(tmp_path)) if path.is_relative_to(tmp_path) else path.name

    def read_files(calls):
        return [ingest(Path(file.location), file.path, options) for file, options in calls]

    def read(*paths, start=None, end=None, step=None, cycle=None, positions=None, **options):
        files = [InputFile(shown(path), str(path), split_partition(shown(path))[1]) for path in paths]
        pieces = [
            (file.path, piece) for file, piece in read_dataset(files, ReadOptions(**options), read_files)
        ]
        own = SeriesOptions(step=step, cycle=cycle, positions=positions and positions.name)
        product = assemble(pieces, Period(start=start, end=end), own, positions)
        for file in product.record.inputs:
            assert file["rows_read"] - sum(file["dropped"].values()) == file["rows_used"] >= 0
        return product

    return read
