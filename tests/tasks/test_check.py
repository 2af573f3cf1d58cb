"""Seeded damage of every kind to the files of every source. benchmarks/findings.py tries every month."""

import functools

import numpy as np
import pandas as pd
import pytest

from benchmarks.damage import DAMAGES, SOURCES, Delivery, check, describes, monthly, simulate
from graphtide.tasks.common.schemas import VOLUME
from graphtide.tasks.findings.review import repaired
from graphtide.tasks.sources import step
from graphtide.tasks.sources.window_settings import WindowSettings

MONTHS = 5


@functools.cache
def delivery(source):
    return Delivery(source, monthly(simulate(source, seed=0, months=MONTHS)))


@pytest.mark.parametrize("source", SOURCES)
def test_complete_data_has_no_finding_and_is_not_copied(source):
    checked = delivery(source).check({})
    assert checked.record.findings == []
    assert list(checked.tables) == [VOLUME.name]


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("damage", DAMAGES)
def test_damage_is_found_with_its_dates_and_file_and_the_rest_can_be_analysed(source, damage):
    position = (SOURCES.index(source) + list(DAMAGES).index(damage)) % MONTHS
    month, changed = delivery(source).damage(damage, position, seed=0)
    assembled = delivery(source).assemble(changed)
    checked = check(source, assembled)
    found = [finding for finding in checked.record.findings if describes(finding, damage, month)]
    assert found, checked.record.findings
    assert any(month in file for file in found[0]["files"])

    assert step(source, "window")(repaired(assembled, checked), WindowSettings(), "auto").record.nodes >= 2


def test_the_volume_has_a_zero_for_each_missing_day():
    files = delivery("pickups").files
    march = files["2021-03.csv"]
    volume = delivery("pickups").check({"2021-03.csv": march[march.time.dt.day != 9]}).frame(VOLUME)
    expected = march.groupby(march.time.dt.day).pickups.sum().where(lambda days: days.index != 9, 0)
    np.testing.assert_array_equal(volume.volume[volume.date.dt.month == 3], expected)


@pytest.mark.parametrize("source", SOURCES)
def test_two_second_deliveries_in_one_file_are_two_findings(source):
    table = simulate(source, seed=0, months=3, nodes=4)
    again = table[table.time.dt.day.between(8, 12) & (table.time.dt.month != 2)]
    findings = Delivery(source, {"all.csv": pd.concat([table, again])}).check({}).record.findings
    assert [finding["id"] for finding in findings] == ["twice-2021-01-08", "twice-2021-03-08"]
