import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.scratch import scratch_under
from graphtide.tasks.io.tables import limits

TRIPS = pd.DataFrame(
    {"time": pd.date_range("2024-03-01", periods=60, freq="17min"), "zone": [1, 2, 3] * 20, "fare": 7.5}
)
CSV = TRIPS.to_csv(index=False).encode()
PARQUET = TRIPS.to_parquet()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(content):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        entry = tarfile.TarInfo("./trips.csv")
        entry.size = len(content)
        archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def workbook(sheets):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer) as writer:
        for title, frame in sheets.items():
            frame.to_excel(writer, sheet_name=title, index=False, startrow=2, startcol=1)
    return buffer.getvalue()


HALVES = {"a/one.csv": TRIPS[:25].to_csv(), "two.parquet": TRIPS[25:].to_parquet()}
NOTES = pd.DataFrame({"About": ["Exported by hand"]})
PACKED = {
    "trips.parquet": PARQUET,
    "parquet under another name.csv": PARQUET,
    "trips.csv.gz": gzip.compress(CSV),
    "gzip under another name.csv": gzip.compress(CSV),
    "trips.csv.bz2": bz2.compress(CSV),
    "trips.csv.xz": lzma.compress(CSV),
    "trips.tar.gz": tarred(CSV),
    "mac.zip": zipped({"trips.csv": CSV, "__MACOSX/._trips.csv": b"\0\5\x16\7", "README.md": "# Trips"}),
    "members.zip": zipped(HALVES),
    "nested.zip": zipped({"../trips.csv.gz": gzip.compress(CSV)}),
    "trips.xlsx": workbook({"Notes": NOTES, "Early": TRIPS[:25], "Late": TRIPS[25:]}),
}


@pytest.mark.parametrize("name", PACKED)
def test_every_container_gives_the_same_counts(write_file, read_pickups, name):
    product = read_pickups(write_file(name, PACKED[name]))
    assert product.tables == read_pickups(write_file("plain.csv", CSV)).tables
    assert product.record.inputs[0]["rows_used"] == 60


def test_one_sheet_can_be_chosen(write_file, read_pickups):
    path = write_file("trips.xlsx", PACKED["trips.xlsx"])
    assert read_pickups(path, sheet="late").record.inputs[0]["rows_read"] == 35
    assert "skipped Notes" in read_pickups(path).warnings[0]
    with pytest.raises(InputError, match="--sheet one of: Notes, Early, Late"):
        read_pickups(path, sheet="March")


def flipped(content, position):
    return (
        content[:position] + bytes(byte ^ 0xFF for byte in content[position:][:8]) + content[position + 8 :]
    )


BROKEN = {
    "cut.csv.gz": (gzip.compress(CSV)[:-20], "cut short"),
    "cut.zip": (zipped(HALVES)[:-40], "cut short"),
    "cut.parquet": (PARQUET[:-20], "cut short"),
    "flipped.csv.bz2": (flipped(bz2.compress(CSV), 60), "damaged"),
    "flipped.zip": (flipped(zipped({"trips.csv": CSV}), 60), "damaged"),
    "flipped.parquet": (flipped(PARQUET, 4), "Fetch or export it again"),
    "error.parquet": (b"<Error>AccessDenied</Error>", "not a Parquet file"),
    "broken.xlsx": (zipped({"xl/workbook.xml": "<"}), "workbook is damaged"),
    "old.xls": (b"\xd0\xcf\x11\xe0" + bytes(100), "Save it as CSV, Parquet or xlsx"),
    "deep.gz": (gzip.compress(gzip.compress(gzip.compress(gzip.compress(CSV)))), "Unpack it first"),
    "member.zip": (zipped({"good.csv": CSV, "bad.csv": "time,fare\n2024-03-01,1\n"}), r"\(bad.csv\).*zones"),
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_file_stops_the_run_even_beside_good_ones(write_file, read_pickups, name):
    content, message = BROKEN[name]
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_pickups(write_file("good.csv", CSV), write_file(name, content))


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped({"trips.csv": content})])
def test_the_unpacked_size_is_limited(write_file, read_pickups, monkeypatch, pack):
    monkeypatch.setattr(limits, "SMALL_UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to more than"):
        read_pickups(write_file("packed", pack(bytes(2**23))))


def test_temporary_files_are_gone_after_success_and_failure(write_file, read_pickups, tmp_path):
    with scratch_under(tmp_path / "scratch [1]"):
        read_pickups(write_file("members.zip", PACKED["members.zip"]))
        with pytest.raises(InputError):
            read_pickups(write_file("member.zip", BROKEN["member.zip"][0]))
    assert not list((tmp_path / "scratch [1]").iterdir())


def test_threads_do_not_disturb_each_other(write_file, read_pickups):
    paths = [write_file(f"{rows}.csv", TRIPS[:rows]) for rows in range(50, 58)]
    with ThreadPoolExecutor(4) as pool:
        totals = [
            product.tables["counts"]["pickups"].to_numpy().sum() for product in pool.map(read_pickups, paths)
        ]
    assert totals == list(range(50, 58))
