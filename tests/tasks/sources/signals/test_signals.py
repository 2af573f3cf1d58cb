import itertools

import pandas as pd
import pytest

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.schemas import PLACES, SIGNALS

TABLE = pd.DataFrame(
    [
        (*names, number / 8, -number * 100.5)
        for number, names in enumerate(itertools.product(["calm", "storm"], ["1", "2"], ["007", "NA", "b"]))
    ],
    columns=["process", "sample", "node", "input", "output"],
)


def rows(product):
    return product.frame(SIGNALS).to_numpy().tolist()


@pytest.mark.parametrize("name", ["signals.csv", "signals.parquet", "signals.xlsx"])
def test_names_stay_text_in_any_order(write_file, read_signals, name):
    product = read_signals(write_file(name, TABLE.iloc[::-1, ::-1].rename(columns=str.upper)))
    assert rows(product) == TABLE.to_numpy().tolist()
    assert list(product.frame(PLACES).node) == ["007", "NA", "b"]
    assert product.record.first is None


def test_files_with_other_habits_join_up(write_file, read_signals):
    one = write_file("one.csv", TABLE[:5].to_csv(sep=";", decimal=","))
    other = write_file("other.parquet", TABLE[4:].astype({"sample": float}))
    product = read_signals(one, other)
    assert rows(product) == TABLE.to_numpy().tolist()
    assert product.record.inputs[1]["dropped"] == {"same as another row": 1}


def test_rows_without_names_or_numbers_are_counted(write_file, read_signals):
    faults = "calm,3,b,inf,1\ncalm,3,c,1,\nTotal,,,4,5\n"
    product = read_signals(write_file("signals.csv", TABLE.to_csv(index=False) + faults))
    assert rows(product) == TABLE.to_numpy().tolist()
    assert product.record.inputs[0]["dropped"] == {
        "input or output is not a number": 2,
        "no process, sample or node": 1,
    }


def test_rows_that_contradict_each_other_are_both_named(write_file, read_signals):
    with pytest.raises(
        InputError, match=r"Node 007.*sample 1 of process calm.*one\.csv.*input 9.*other\.csv"
    ):
        read_signals(write_file("one.csv", TABLE), write_file("other.csv", TABLE[:1].assign(input=9)))


def test_names_that_differ_only_in_case_are_pointed_out(write_file, read_signals):
    assert "B, b look alike" in read_signals(write_file("signals.csv", TABLE.replace("NA", "B"))).warnings[0]


def test_a_missing_column_is_named(write_file, read_signals):
    path = write_file("signals.csv", TABLE.rename(columns={"output": "after"}))
    with pytest.raises(InputError, match=r"no column 'output'.*after"):
        read_signals(path)
    assert rows(read_signals(path, output_column="after")) == TABLE.to_numpy().tolist()


def test_a_period_needs_dated_samples(write_file, read_signals):
    with pytest.raises(InputError, match="not named by dates"):
        read_signals(write_file("signals.csv", TABLE), start="2024-01-02")
    dated = TABLE.assign(sample=pd.to_datetime("2024-01-0" + TABLE["sample"]))
    product = read_signals(write_file("dated.parquet", dated), start="2024-01-02")
    assert (product.record.first, len(rows(product))) == ("2024-01-02", 6)
