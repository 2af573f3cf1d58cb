from tests.support import cli, computed, run


def test_prune_spares_the_latest_and_what_it_uses(prices, tmp_path):
    for end in ("2016-03-31", "2016-06-30", "2016-09-30"):
        last = run("stocks", prices, tmp_path, end=end)
    assert "Would remove 2 runs" in cli("prune", "--out", tmp_path, "--keep", 0, "--dry-run").stdout
    assert "Removed 0 runs" in cli("prune", "--out", tmp_path, "--keep", 0, "--keep-days", 1).stdout
    assert "Removed 2 runs" in cli("prune", "--out", tmp_path, "--keep", 0).stdout
    assert [str(folder) for folder in tmp_path.glob("runs/*")] == [last.location]
    assert len(list(tmp_path.glob("cache/window/*"))) == 1
    assert computed(run("stocks", prices, tmp_path, end="2016-09-30")) == []
