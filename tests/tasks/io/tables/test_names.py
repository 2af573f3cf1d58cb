import pytest

from graphtide.tasks.io.tables.labels import identifier, restored_ids
from graphtide.tasks.io.tables.names import parse_name


@pytest.mark.parametrize(
    ("name", "words", "side"),
    [
        ("03 - Rental Start Station ID", "rental start station id", "start"),
        ("ENDSTATIONARRONDISSEMENT", "end station arrondissement", "end"),
        ("PUlocationID", "pu location id", "start"),
        ("DOLocationID", "do location id", "end"),
        ("pick_up_time", "pickup time", "start"),
        ("drop_off_time", "dropoff time", "end"),
        ("Data do Pregao", "data do pregao", None),
        ("대여일시", "대여 일시", "start"),
        ("discount", "discount", None),
        ("total", "total", None),
        ("downtownstation", "downtown station", None),
    ],
)
def test_names_fall_into_words(name, words, side):
    assert parse_name(name).words == parse_name(words).words
    assert len(parse_name(name).words) == len(words.split())
    assert parse_name(name).side == side


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("'000001", "000001"),
        ('="0042"', "0042"),
        ("237.0", "237"),
        ("4100,05", "4100.05"),
        ("'s-Hertogenbosch", "'s-Hertogenbosch"),
    ],
)
def test_what_guards_an_id_is_removed(text, expected):
    assert identifier(text) == expected


def test_an_id_is_restored_only_from_one_original():
    assert restored_ids(["7", "007", "4.1", "4.10", "1", "01", "001", "10", "100"]) == {
        "7": "007",
        "4.1": "4.10",
    }
