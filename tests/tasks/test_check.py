"""Seeded damage of every kind to the files of every source. benchmarks/findings.py tries every month."""

import functools

import numpy as np
import pytest

from benchmarks.damage import DAMAGES, SOURCES, Delivery, check, describes, monthly, simulate
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import VOLUME
from graphtide.tasks.sources import step
from graphtide.tasks.sources.window_settings import WindowSettings

MONTHS = 5


@functools.cache
def delivery(source):
    return Delivery(source, monthly(simulate(source, seed=0, months=MONTHS)))


@pytest.mark.parametrize("source", SOURCES)
def test_complete_data_has_no_finding_and_is_not_copied(source):
    checked = delivery(source).check({})
    assert checked.facts["findings"] == []
    assert list(checked.tables) == [VOLUME.name]


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("damage", DAMAGES)
def test_damage_is_found_with_its_dates_and_file_and_the_rest_can_be_analysed(source, damage):
    position = (SOURCES.index(source) + list(DAMAGES).index(damage)) % MONTHS
    month, changed = delivery(source).damage(damage, position, seed=0)
    assembled = delivery(source).assemble(changed)
    checked = check(source, assembled)
    found = [finding for finding in checked.facts["findings"] if describes(finding, damage, month)]
    assert found, checked.facts["findings"]
    assert any(month in file for file in found[0]["files"])

    repaired = Product({**assembled.tables, **checked.tables}, assembled.facts)
    assert step(source, "window")(repaired, WindowSettings(), "auto").facts["nodes"] >= 2


def test_the_volume_has_a_zero_for_each_missing_day():
    files = delivery("pickups").files
    march = files["2021-03.csv"]
    volume = delivery("pickups").check({"2021-03.csv": march[march.time.dt.day != 9]}).frame(VOLUME)
    expected = march.groupby(march.time.dt.day).pickups.sum().where(lambda days: days.index != 9, 0)
    np.testing.assert_array_equal(volume.volume[volume.date.dt.month == 3], expected)
