"""What other systems put into Parquet files: INT96 timestamps, and columns of bytes."""

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.io.tables.whole import read_whole_table
from graphtide.tasks.sources import step

ROWS = 1500
TIMES = pd.date_range("2024-03-01 20:00", periods=ROWS // 3, freq="h").repeat(3)
TABLES = {
    "series": pd.DataFrame({"time": TIMES, "node": list("abc") * 500, "value": 1.5}),
    "pickups": pd.DataFrame({"time": TIMES, "zone": list("abc") * 500}),
    "stocks": pd.DataFrame({"date": TIMES, "ticker": list("ABC") * 500, "open": 1.5, "close": 1.5}),
}


def ingest(source, path, **options):
    return step(source, "ingest")(path, "a.parquet", ReadOptions(**options)).record


@pytest.mark.parametrize("source", TABLES)
def test_int96_timestamps_are_utc(tmp_path, source):
    path = tmp_path / "a.parquet"
    pq.write_table(pa.table(TABLES[source]), path, use_deprecated_int96_timestamps=True, store_schema=False)
    assert ingest(source, path).first == "2024-03-01"
    assert ingest(source, path, local_timezone="Asia/Tokyo").first == "2024-03-02"
    assert ingest(source, path, local_timezone="Asia/Tokyo", data_timezone="Asia/Tokyo").first == "2024-03-01"


@pytest.mark.parametrize("first_bad", [0, ROWS - 1])
@pytest.mark.parametrize("source", TABLES)
def test_a_binary_column_fails_only_a_run_that_needs_it(write_file, source, first_bad):
    table = TABLES[source].assign(shape=[b"a"] * first_bad + [b"\xff\x00"] * (ROWS - first_bad))
    path = write_file("a.parquet", table)
    record = ingest(source, path)
    assert (record.rows_read, record.dropped) == (ROWS, {})
    with pytest.raises(InputError, match=r"^a.parquet: its column 'shape' holds binary data"):
        ingest(source, path, node_column="shape")


def test_bytes_that_are_text_are_read_as_text(write_file):
    path = write_file("a.parquet", pd.DataFrame({"node": ["é".encode()], "shape": [b"\xff"]}))
    assert read_whole_table(path, "a.parquet").to_numpy().tolist() == [["é", ""]]
