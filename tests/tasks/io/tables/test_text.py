"""A file as people save it reads like a clean one, whether it is copied or, being large, read in place."""

import pytest

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.tables import limits
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.io.tables.reading import read_file, require_rows

HEADER = ["time", "zone", "pickups"]


def rows(count):
    return [[f"2024-03-{day % 28 + 1:02} 08:00", "Harbour", str(day)] for day in range(count)]


def text(table, delimiter=",", end="\n", quote=""):
    return "".join(delimiter.join(quote + cell + quote for cell in row) + end for row in table)


def read(path, **options):
    def as_lists(table):
        require_rows(table)
        frame = table.as_text()
        return [list(frame.columns), *frame.to_numpy().tolist()]

    return read_file(path, "shown.csv", ReadOptions(**options), as_lists)


SAVED = {
    "plain": text,
    "bom": lambda table: "\ufeff" + text(table),
    "utf-16": lambda table: text(table, "\t").encode("utf-16"),
    "utf-16 without a mark": lambda table: text(table).encode("utf-16-le"),
    "utf-32": lambda table: text(table).encode("utf-32"),
    "crlf": lambda table: text(table, end="\r\n"),
    "bare cr": lambda table: text(table, end="\r"),
    "line ends change": lambda table: text(table[:-3]) + text(table[-3:], end="\r\n"),
    "line ends change back": lambda table: text(table[:-3], end="\r\n") + text(table[-3:]),
    "no last line end": lambda table: text(table)[:-1],
    "semicolons": lambda table: text(table, ";"),
    "bars": lambda table: text(table, "|"),
    "spaces and quotes": lambda table: text(table, " ", quote='"'),
    "space after each comma": lambda table: text(table, ", ", quote='"'),
    "trailing delimiter": lambda table: text(table, end=",\n"),
    "trailing delimiter on rows alone": lambda table: text(table[:1]) + text(table[1:], end=",,\n"),
    "blank rows": lambda table: text(table[:-2]) + "\n  \n" + text(table[-2:]) + ",,\n\n",
    "bare delimiters": lambda table: text(table) + ",,\n,,\n",
    "blank first line": lambda table: "\n" + text(table),
    "title": lambda table: "Pickups by zone, 2024\n\n" + text(table),
    "export details": lambda table: "Date,2024-04-01,\nZone,all,\n,,\n" + text(table),
    "groups above": lambda table: "When,Where,What\n" + text(table),
    "units below": lambda table: text([table[0], ["local", "name", "trips"], *table[1:]]),
    "declared separator": lambda table: "sep=;\n" + text(table, ";"),
    "code fence": lambda table: "```csv\n" + text(table) + "```\n",
}


@pytest.mark.parametrize("count", [6, 1200])
@pytest.mark.parametrize("how", SAVED)
def test_saved_forms_read_alike(write_file, how, count):
    table = [HEADER, *rows(count)]
    reading = read(write_file("file.csv", SAVED[how](table)))
    assert reading.parts == [table]
    assert not reading.dropped


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "São João"),
        ("gbk", "北京站中关村"),
        ("cp1251", "Невский проспект"),
        ("cp932", "東京駅まえの広場"),
        ("cp949", "서울역 광장"),
    ],
)
def test_a_code_page_is_guessed_aloud_and_can_be_named(write_file, encoding, name):
    path = write_file("file.csv", text([HEADER, ["2024-03-01 08:00", name, "1"]]), encoding)
    guessed, named = read(path), read(path, encoding=encoding)
    assert guessed.parts[0][1][1] == named.parts[0][1][1] == name
    assert "--encoding" in guessed.notes[0]
    assert not named.notes


def test_a_code_page_that_shows_only_late_in_a_large_file(write_file):
    path = write_file("file.csv", text([HEADER, *rows(40_000), ["2024-03-01 08:00", "Café", "1"]]), "cp1252")
    assert read(path).parts[0][-1][1] == "Café"


def test_one_stray_byte_leaves_the_rest_utf8(write_file):
    start = text([HEADER, ["2024-03-01", "Żoliborz", "1"], ["2024-03-01", "Łódź", "1"]]).encode()
    reading = read(write_file("file.csv", start + b"2024-03-01,Caf\xe9,1\n"))
    assert [row[1] for row in reading.parts[0][1:]] == ["Żoliborz", "Łódź", "Café"]


@pytest.mark.parametrize("count", [6, 1200])
@pytest.mark.parametrize("bad", ["2024-03-01 08:00,7", "2024-03-01 08:00,Harbour,1,5"])
def test_a_misshapen_row_is_counted_and_not_shifted(write_file, count, bad):
    reading = read(write_file("file.csv", text([HEADER, *rows(count)]) + bad + "\n"))
    assert reading.parts == [[HEADER, *rows(count)]]
    assert reading.dropped == {"wrong number of fields": 1}
    assert f"line {count + 2:,}" in reading.notes[0]


def test_a_table_of_words_keeps_its_first_rows(write_file):
    table = [["zone", "name"], ["A", "Quay"], ["B", "Pier 17"], ["C", "Hill"]]
    assert read(write_file("file.csv", text(table))).parts == [table]


def test_quoted_delimiters_quotes_and_line_breaks_stay_in_their_cell(write_file):
    path = write_file("file.csv", ["time,zone,pickups", '2024-03-01,"Quay, ""old""\nside",1'])
    assert read(path).parts[0][1] == ["2024-03-01", 'Quay, "old"\nside', "1"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text([HEADER, ["2024-03-01", '"Quay', "1"], *rows(3)]), "quote on line 2"),
        (text([HEADER, *([*row, "5"] for row in rows(3))]), "most rows do not fit"),
        (text(rows(3)), "no header"),
        ("version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("time,zone\n" + "x" * (limits.MAX_LINE_LENGTH + 1), "1,000,000 characters"),
        ("z," * (limits.MAX_COLUMNS + 1), "20,000 columns"),
    ],
    ids=["open quote", "decimal comma among commas", "no header", "lfs", "long line", "many columns"],
)
def test_refusals_name_the_file_and_the_cause(write_file, content, message):
    with pytest.raises(InputError, match=f"^shown.csv: .*{message}"):
        read(write_file("file.csv", content))


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("a.csv", "", "empty"),
        ("a.csv", "time,zone\n", "no rows"),
        ("a.csv", "<!DOCTYPE html><p>Too many requests", "web page"),
        ("a.csv", '{"error": "limit"}', "JSON"),
        ("a.bin", bytes(range(256)), "not a table"),
        ("notes.txt", 'Zones, times\n"see, below\nand 1 more, or two\n', "quote"),
    ],
)
def test_what_is_no_table_is_skipped(write_file, name, content, reason):
    reading = read(write_file(name, content))
    assert not reading.parts
    assert reason in str(reading.skipped[0][1])


@pytest.mark.parametrize("name", ["it's [1] *?.csv", "zone=7/Ünï 東京.CSV", "~a b.gz"])
def test_odd_characters_in_a_path(write_file, name):
    write_file("it's 1 xy.csv", text([HEADER, *rows(2)]))
    assert read(write_file(name, text([HEADER, *rows(1200)]))).parts == [[HEADER, *rows(1200)]]


def test_a_missing_file_is_bad_input(tmp_path):
    with pytest.raises(InputError, match=r"shown\.csv: it cannot be opened"):
        read(tmp_path / "absent.csv")
