"""Files that are read as one table get the results that they would get alone."""

import numpy as np
import pandas as pd
import pytest

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.tables.options import FileOptions
from graphtide.tasks.sources import step, together
from graphtide.tasks.sources.together import LocalFile, ingest_together

DAYS = pd.date_range("2024-01-13", periods=16)


def prices(day):
    rng = np.random.default_rng(day.day)
    opens, closes = rng.uniform(50, 60, (2, 3)).round(2)
    return pd.DataFrame({"Date": f"{day:%F}", "Ticker": ["ZZ", "AA", "MM"], "Open": opens, "Close": closes})


def wide(day):
    values = np.random.default_rng(day.day).normal(size=(24, 3)).round(3)
    hours = pd.date_range(day, periods=24, freq="h", name="time")
    return pd.DataFrame(values, hours, ["elm", "fir", "oak"]).reset_index()


def long(day):
    rows = wide(day).melt("time", var_name="sensor")
    return rows[rows["sensor"] != "fir"] if day.day % 5 == 0 else rows


def write(folder, table_of, suffix=".csv", name="{:%F}".format):
    files = []
    for day in DAYS:
        path, rows = folder / f"{name(day)}{suffix}", table_of(day)
        rows.to_parquet(path, index=False) if suffix == ".parquet" else rows.to_csv(path, index=False)
        files.append(LocalFile(path, path.name, FileOptions(can_wait=True)))
    return files


@pytest.fixture
def reads(monkeypatch):
    """Check a joint reading against single ones, and return the number of tables that it opened."""

    def check(source, files):
        expected = [step(source, "ingest")(file.path, file.shown, file.options) for file in files]
        opened, alone = [], together._alone
        monkeypatch.setattr(together, "_alone", lambda *call: opened.append(call) or alone(*call))
        found = ingest_together(source, files)
        assert [one.record for one in found] == [one.record for one in expected]
        for one, other in zip(found, expected, strict=True):
            for name, table in other.tables.items():
                pd.testing.assert_frame_equal(one.tables[name].to_pandas(), table.to_pandas())
        return len(opened)

    return check


@pytest.mark.parametrize("suffix", [".csv", ".csv.gz", ".parquet"])
@pytest.mark.parametrize(("source", "table_of"), [("stocks", prices), ("series", wide), ("series", long)])
def test_a_clean_feed_takes_two_reads(tmp_path, reads, source, table_of, suffix):
    assert reads(source, write(tmp_path, table_of, suffix)) == 2


def test_dates_in_another_spelling_keep_their_files(tmp_path, reads):
    files = write(tmp_path, lambda day: prices(day).assign(Date=f"{day:%m/%d/%Y}"))
    assert reads("stocks", files[::-1]) == 2


def test_a_partition_can_hold_the_date(tmp_path, reads):
    files = write(tmp_path, lambda day: prices(day).drop(columns="Date"), ".parquet")
    files = [LocalFile(f.path, f.shown, FileOptions(partition=(("date", f.path.stem),))) for f in files]
    assert reads("stocks", files) == 2


@pytest.mark.parametrize(
    "fault",
    [
        lambda rows: rows.assign(Date=["soon", *rows["Date"][1:]]),
        lambda rows: rows.assign(Open=np.nan),
        lambda rows: rows[:0],
        lambda rows: pd.concat([rows, rows]),
        lambda rows: prices(DAYS[0]),
    ],
    ids=["a bad date", "no opens", "no rows", "rows twice", "another file's rows"],
)
def test_a_fault_stays_with_its_file(tmp_path, reads, fault):
    reads("stocks", write(tmp_path, lambda day: fault(prices(day)) if day == DAYS[9] else prices(day)))


def test_rows_without_a_value_do_not_widen_a_files_days(tmp_path, reads):
    def with_blanks(day):
        return pd.concat([long(day), long(day + pd.Timedelta(days=1))[:3].assign(value=np.nan)])

    reads("series", write(tmp_path, with_blanks))


def test_the_files_around_a_faulty_one_are_still_read_together(tmp_path, reads):
    files = write(tmp_path, prices)
    files[-1].path.write_text(files[-1].path.read_text() + "soon,AA,1,1\n")
    assert reads("stocks", files) < len(files)


def test_a_ticker_in_each_files_name_is_kept(tmp_path, reads):
    def history(day):
        return (
            pd.concat(map(prices, DAYS)).query("Ticker == 'AA'").drop(columns="Ticker").assign(Open=day.day)
        )

    reads("stocks", write(tmp_path, history, name=lambda day: f"T{chr(52 + day.day)}"))


def test_an_error_names_its_own_file(tmp_path):
    files = write(tmp_path, prices)
    files[7].path.write_text("Date,Ticker,Open,Close\n" + "2024-01-20,AA,1,2,3,4\n" * 3)
    with pytest.raises(InputError, match=f"^{files[7].shown}: most rows do not fit"):
        ingest_together("stocks", files)
