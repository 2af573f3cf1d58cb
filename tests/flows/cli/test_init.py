from tests.support import cli


def test_init_never_replaces_a_file_unasked(tmp_path):
    cli("init", "uber-2014", cwd=tmp_path)
    assert 'dataset = "uber-2014"' in (tmp_path / "uber-2014.toml").read_text()
    assert "--force" in cli("init", "top-firms", "uber-2014.toml", cwd=tmp_path, expect=2).stderr
    assert 'dataset = "uber-2014"' in (tmp_path / "uber-2014.toml").read_text()
