"""What the files of one run settle for each other, and which partitions it reads."""

import zipfile
from datetime import date, timedelta
from types import SimpleNamespace

import pandas as pd
import pytest

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.schemas import PRICES
from graphtide.tasks.common.settings import Period
from graphtide.tasks.io.downloads.files import InputFile
from graphtide.tasks.io.tables.file_record import FileRecord
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.io.tables.partitions import split_partition
from graphtide.tasks.sources.dataset import partition_span, read_dataset


def trips(day, pattern="%Y-%m-%d %H:%M", names=("time", "zone")):
    times = pd.date_range(day, periods=30, freq="47min")
    return pd.DataFrame({names[0]: times.strftime(pattern), names[1]: [1, 2, 3] * 10})


DAY_FIRST, MONTH_FIRST = "%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"


def test_members_of_one_archive_settle_each_other(tmp_path, read_pickups):
    with zipfile.ZipFile(tmp_path / "trips.zip", "w") as archive:
        for day in ("2024-03-12", "2024-03-13"):
            archive.writestr(f"{day}.csv", trips(day, MONTH_FIRST).to_csv(index=False))
    assert read_pickups(tmp_path / "trips.zip").record.first == "2024-03-12"


def test_files_that_disagree_or_have_another_header_settle_nothing(write_file, read_pickups):
    unsure = write_file("a.csv", trips("2024-03-12", DAY_FIRST))
    sure = write_file("b.csv", trips("2024-03-13", DAY_FIRST))
    contrary = write_file("c.csv", trips("2024-03-14", MONTH_FIRST))
    foreign = write_file("d.csv", trips("2024-03-15", DAY_FIRST, ("pickup_time", "zone")))
    assert read_pickups(unsure, sure).record.first == "2024-03-12"
    for others in ([sure, contrary], [foreign]):
        with pytest.raises(InputError, match=r"a\.csv.*--date-format"):
            read_pickups(unsure, *others)


def test_a_siblings_decimal_comma_overrules_the_assumed_point(write_file, read_prices):
    paths = [
        write_file(name, ["Date,Open,Close", f'2024-03-13,"{price}","{price}"'])
        for name, price in (("A.csv", "1.410"), ("B.csv", "54,96"))
    ]
    assert list(read_prices(*paths).frame(PRICES).close) == [1410, 54.96]


@pytest.mark.parametrize("names", ["hier, dort", ["hier", "dort"]])
def test_a_column_option_applies_where_its_columns_are(write_file, read_pickups, names):
    paths = [
        write_file(f"{day}.csv", trips(f"2024-03-{day}", names=("time", zone)))
        for day, zone in ((13, "hier"), (14, "dort"), (15, "zone"))
    ]
    product = read_pickups(*paths, node_column=names)
    assert sum(file["rows_used"] for file in product.record.inputs) == 90
    with pytest.raises(InputError, match=r"no column 'heir' \(--node-column\)"):
        read_pickups(*paths, node_column="heir")


@pytest.mark.parametrize(
    ("folder", "span"),
    [
        ("year=2024", "2024-01-01 2024-12-31"),
        ("year=2024/month=2/zone=7", "2024-02-01 2024-02-29"),
        ("pickup_year=2024/pickup_month=02/pickup_day=3", "2024-02-03 2024-02-03"),
        ("month=2024-02", "2024-02-01 2024-02-29"),
        ("dt=20240203", "2024-02-03 2024-02-03"),
        ("date=2024-02-03 00%3A00%3A00", "2024-02-03 2024-02-03"),
        ("load_date=2024-02-03", None),
        ("month=2", None),
        ("year=2024/month=13", None),
        ("ticker=200012", None),
    ],
)
def test_the_days_of_a_partition(folder, span):
    found = partition_span(split_partition(f"lake/{folder}/0.parquet")[1])
    assert (found and f"{found[0]} {found[1]}") == span


def days_read(period, lag=0, days=range(1, 11)):
    """Daily partitions of March, whose rows start `lag` days before the day that names them."""

    def read(calls):
        named = [date.fromisoformat(file.path) for file, _ in calls]
        return [
            SimpleNamespace(record=FileRecord(first=str(day - timedelta(lag)), last=str(day)))
            for day in named
        ]

    files = [InputFile(name := f"2024-03-{day:02}", name, (("date", name),)) for day in days]
    return [int(file.path[-2:]) for file, _ in read_dataset(files, ReadOptions(), read, period)]


def test_only_the_partitions_of_the_period_are_read_unless_their_rows_lie_elsewhere():
    def period(newest):
        return Period(start="2024-03-04", end="2024-03-05")

    assert days_read(period) == [4, 5]
    assert days_read(period, lag=1) == [4, 5, 6]
    assert days_read(period, days=[8, 9]) == [8, 9]
    assert days_read(
        lambda newest: Period(start=newest - timedelta(2), end=newest) if newest else Period()
    ) == [8, 9, 10]
