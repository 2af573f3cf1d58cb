import tempfile

import pytest

from graphtide import InputError
from graphtide.flows.runtime.serving import check_lasting, with_secrets, without_secrets


def test_a_secret_goes_only_to_the_url_that_it_came_with(monkeypatch):
    monkeypatch.setenv("GRAPHTIDE_SERVE_PARAMETERS", "{}")
    flags = {"labels": "https://a.test/x?token=1", "pickups": {"zone_file": "https://a.test/x?token=2"}}
    stored = without_secrets({"flags": flags})["flags"]
    assert stored == {"labels": "https://a.test/x", "pickups": {"zone_file": "https://a.test/x"}}
    assert with_secrets("flags", stored) == flags
    edited = {"labels": "https://b.test/x", "seed": 1}
    assert with_secrets("flags", stored | edited) == flags | edited


def test_a_run_is_not_published_into_the_workers_temporary_folder(tmp_path):
    check_lasting(str(tmp_path))
    check_lasting("s3://bucket/out")
    with tempfile.TemporaryDirectory(suffix="prefect") as folder, pytest.raises(InputError, match="deleted"):
        check_lasting(f"{folder}/data")
