import pytest
from pydantic import ValidationError

from graphtide.tasks.sources.window_settings import WindowSettings


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"input_hours": [6, 11]}, "together"),
        ({"input_hours": [6, 11], "output_hours": [6, 11]}, "must differ"),
        ({"input_hours": [6, 25], "output_hours": [1, 2]}, "less than or equal to 24"),
        ({"input_price": "open", "output_price": "open"}, "must differ"),
        ({"processes": {"a": {"days": ["mon"]}, "b": {"months": [1]}}}, "'a' and 'b' share days"),
    ],
)
def test_contradictions_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        WindowSettings(**settings)
