import pytest

from graphtide.tasks.common.settings import Period
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.sources.series.assemble import assemble
from graphtide.tasks.sources.series.ingest import ingest
from graphtide.tasks.sources.series.options import SeriesOptions


@pytest.fixture
def read_series():
    def read(*paths, start=None, end=None, step=None, cycle=None, positions=None, **options):
        pieces = [(path.name, ingest(path, path.name, ReadOptions(**options))) for path in paths]
        own = SeriesOptions(step=step, cycle=cycle, positions=positions and positions.name)
        product = assemble(pieces, Period(start=start, end=end), own, positions)
        for file in product.facts["inputs"]:
            assert file["rows_read"] - sum(file["dropped"].values()) == file["rows_used"] >= 0
        return product

    return read
