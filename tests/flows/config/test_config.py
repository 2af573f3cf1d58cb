import re
import tomllib
from datetime import date

import pytest

from graphtide.flows.config.errors import sections
from graphtide.flows.config.file import from_values, load_config
from graphtide.flows.config.presets import PRESETS
from graphtide.flows.config.settings import RunConfig
from graphtide.flows.config.sources import OWN_READ_SETTINGS
from graphtide.flows.config.template import UNATTENDED, render
from graphtide.tasks.common.errors import InputError

GOOD = 'source = "stocks"\npaths = ["pr\u00e9is"]\nseed = 3\n'


def load(tmp_path, text, flags=None):
    (file := tmp_path / "run.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_config(file, flags)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    config = load(tmp_path, GOOD.replace("\n", line_end).encode(encoding))
    assert (config.paths, config.seed) == ((str(tmp_path / "pr\u00e9is"),), 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GOOD + "metod = 'paper'", "`metod` is not a setting. Did you mean `method`?"),
        (GOOD + "tickers = ['A']", "Did you mean `tickers`, under [stocks]?"),
        (GOOD + "[gates]\nseed = 1", "Did you mean `seed`, above the first section?"),
        (GOOD + "[gate]\nmax_dropped = 0.1", "Did you mean `gates`?"),
        (GOOD + "method = 'best'", "`method` is 'best', but it should be 'auto' or 'paper'."),
        (GOOD + "start = '1/2/2020'", "write it as YYYY-MM-DD"),
        (GOOD + "start = 2021-01-01\nend = 2020-01-01", "start (2021-01-01) is after end"),
        (GOOD + "start = 2021-01-01\nlast_days = 30", "keep one"),
        (GOOD + "[pickups]\nzones = 5", "[pickups] do not apply to stocks"),
        (GOOD + "out = \u201cdata\u201d", "curly quotes"),
        (GOOD + 'out = "C:\\Users\\data"', "single quotes"),
        (GOOD.encode("cp1252"), "line 2 is not UTF-8"),
        ("source = 'stocks'", "nothing to read"),
        ("paths = 'a'", "`source` is missing"),
        ("", "holds no settings"),
    ],
)
def test_a_mistake_names_the_file_the_cause_and_the_way_out(tmp_path, text, message):
    with pytest.raises(InputError, match=f"run.toml: .*{re.escape(message)}"):
        load(tmp_path, text)


def test_flags_win_over_the_file_key_by_key(tmp_path):
    text = GOOD + "last_days = 9\n[gates]\nmax_dropped = 0.1\nmax_age_days = 1"
    config = load(tmp_path, text, {"start": "20200131", "out": "here", "gates": {"max_age_days": "7"}})
    assert (config.start, config.last_days, config.out) == (date(2020, 1, 31), None, "here")
    assert (config.gates.max_dropped, config.gates.max_age_days, config.seed) == (0.1, 7, 3)


def test_a_bad_flag_is_named_as_it_was_typed(tmp_path):
    with pytest.raises(InputError, match="`--max-dropped` is '5', but it should be less than or equal to 1"):
        load(tmp_path, GOOD, {"gates": {"max_dropped": "5"}})


def test_credentials_stay_out_of_stored_settings():
    url = "https://me:secret@example.com/a.csv?token=secret"
    values = {"source": "pickups", "paths": url, "pickups": {"zone_file": url}, "download": {"base_url": url}}
    config = from_values(values, {}, "test")
    assert config.paths == (url,)
    assert "secret" not in config.model_dump_json()


@pytest.mark.parametrize("name", PRESETS)
def test_a_template_is_its_preset(tmp_path, name):
    assert load(tmp_path, render(PRESETS[name])) == load_config(name, UNATTENDED)


@pytest.mark.parametrize("name", ["uber-2014", "top-firms"])
def test_every_commented_line_of_a_template_is_a_valid_setting(name):
    values = tomllib.loads(re.sub(r"^# ([\w.]+ = )", r"\1", render(PRESETS[name]), flags=re.MULTILINE))
    del values["last_days"], values["query"]  # They exclude `start` and a data set.
    config = from_values(values, {}, name)
    for section, model in sections(RunConfig).items():
        expected = set(model.model_fields) - set(OWN_READ_SETTINGS if section == "read" else ())
        assert section not in values or getattr(config, section).model_fields_set == expected
