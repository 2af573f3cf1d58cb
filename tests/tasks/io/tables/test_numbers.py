import pytest
from hypothesis import given
from hypothesis import strategies as st

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.scratch import scratch_folder
from graphtide.tasks.io.tables.numbers import Numbers
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.io.tables.reading import read_file


def read(cells, delimiter=";", usually_whole=False, **options):
    def numbers(table):
        column = table.columns[1]
        value = Numbers(table, [column], usually_whole=usually_whole).of(column)
        return table.values(f"SELECT {value} FROM {table.rows}")

    with scratch_folder() as folder:
        lines = [f"date{delimiter}open", *(f'2024-01-31{delimiter}"{cell}"' for cell in cells)]
        (folder / "file.csv").write_text("\n".join(lines), encoding="utf-8")
        return read_file(folder / "file.csv", "file.csv", ReadOptions(**options), numbers).parts[0]


def test_spellings_with_a_decimal_point():
    spellings = {
        "$1,234.50": 1234.5,
        "US$ 12.5": 12.5,
        "1,234": 1234,
        "12,34,567.5": 1234567.5,
        "1'234.5": 1234.5,
        "1.2345e3": 1234.5,
        "\u221273.9": -73.9,
        "(73.9)": -73.9,
        "73.9-": -73.9,
        "\uff11\uff12.\uff15": 12.5,
        " .5 ": 0.5,
        "12.5 EUR": 12.5,
    }
    assert read(spellings) == list(spellings.values())


def test_spellings_with_a_decimal_comma():
    spellings = {"12,5": 12.5, "1.234,5": 1234.5, "1\u00a0234,5 €": 1234.5, "1.234": 1234, "-0,125": -0.125}
    assert read(spellings) == list(spellings.values())


def test_what_is_no_number_is_null_and_never_another_number():
    cells = [
        "null",
        "",
        "NaN",
        "inf",
        "-Infinity",
        "#N/A",
        "about 12.5",
        "12,5",
        "1.2.3",
        "5%",
        "7M",
        "1e999",
        "-",
    ]
    assert read(["1.5", "2.5", *cells]) == [1.5, 2.5] + [None] * len(cells)


def test_the_whole_column_settles_the_mark():
    assert read(["1.234"] * 1500 + ["2,5"])[::1500] == [1234, 2.5]
    assert read(["7"] * 1500 + ["2,5"])[-1] == 2.5


def test_three_decimals_are_plain_where_nothing_speaks_against_it():
    assert read(["1.234", "12.345"], delimiter=",") == [1.234, 12.345]
    assert read(["1,234", "12"], delimiter=",", usually_whole=True) == [1234, 12]


@pytest.mark.parametrize(("cell", "point", "comma"), [("1.234", 1.234, 1234), ("1,234", 1234, 1.234)])
def test_a_mark_that_reads_both_ways_needs_the_option(cell, point, comma):
    with pytest.raises(InputError, match=f"{cell}.*--decimal"):
        read([cell])
    assert read([cell], decimal="point") == [point]
    assert read([cell], decimal="comma") == [comma]


@given(st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=8), st.sampled_from([",.", ".,", " ,"]))
def test_cents_survive_any_grouping(cents, marks):
    cells = [f"{value / 100:,.2f}".translate(str.maketrans(",.", marks)) for value in cents]
    assert read(cells) == [value / 100 for value in cents]
