"""Arrow, Feather, ORC and JSON Lines give what the same table gives as CSV."""

import gzip
import json

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from graphtide.tasks.common.errors import InputError

TRIPS = pd.DataFrame(
    {"time": pd.date_range("2024-03-01", periods=60, freq="17min"), "zone": ["007", "b", "c"] * 20}
)
LINES = TRIPS.to_json(orient="records", lines=True, date_format="iso")
CATEGORIES = pl.from_pandas(TRIPS).with_columns(pl.col("zone").cast(pl.Categorical))
NESTED = "\n".join(
    json.dumps({"start": {"time": str(time), "zone": zone}, "end": {"zone": "x"}, "a/'b~": [1]})
    for time, zone in TRIPS.itertuples(index=False)
)
WRITERS = {
    "trips.feather": TRIPS.to_feather,
    "polars.arrow": CATEGORIES.write_ipc,
    "stream.arrows": CATEGORIES.write_ipc_stream,
    "trips.orc": TRIPS.to_orc,
    "trips.jsonl": lambda path: path.write_text(LINES),
    "part-0000.json.gz": lambda path: path.write_bytes(gzip.compress(LINES.encode())),
    "trips.ndjson.zst": lambda path: path.write_bytes(pa.compress(LINES.encode(), "zstd", asbytes=True)),
    "windows.json": lambda path: path.write_text(LINES + "\n", "utf-16", newline="\r\n"),
    "nested.jsonl": lambda path: path.write_text(NESTED),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_counts(tmp_path, write_file, read_pickups, name):
    WRITERS[name](tmp_path / name)
    product = read_pickups(tmp_path / name)
    assert product.tables == read_pickups(write_file("plain.csv", TRIPS)).tables
    assert product.record.inputs[0]["rows_read"] == 60


def test_broken_lines_and_absent_keys_are_counted(write_file, read_pickups):
    lines = '{"time": "2024-03-01 01:00"}\n' + LINES + '{"time": "2024-03-01 02:00", "zo'
    dropped = read_pickups(write_file("trips.jsonl", lines)).record.inputs[0]["dropped"]
    assert dropped == {"no zone": 1, "wrong number of fields": 1}


def test_other_json_beside_the_data_is_skipped_however_long_its_line(write_file, read_pickups):
    shapes = write_file("map.json", json.dumps({"points": [1.5] * 300_000}))
    assert "map.json: skipped, as it is JSON" in read_pickups(write_file("t.csv", TRIPS), shapes).warnings[0]


def test_a_damaged_arrow_file_is_refused(tmp_path, write_file, read_pickups):
    TRIPS.to_feather(tmp_path / "whole.feather")
    with pytest.raises(InputError, match=r"cut\.feather.*cut short"):
        read_pickups(write_file("cut.feather", (tmp_path / "whole.feather").read_bytes()[:-40]))
