import numpy as np
import pandas as pd

from tests.support import run


def test_the_published_edges_name_the_leader_and_direct_links_serve_pickups(tmp_path):
    """Zone 2 follows zone 1 by two hours, and zones 3 and 4 move together."""
    generator = np.random.default_rng(0)
    first, second, *others = generator.normal(size=(6, 24 * 56))
    demand = np.column_stack([first, np.roll(first, 2), second, second, *others])
    times = pd.date_range("2024-01-01", periods=len(demand), freq="h", name="time")
    counts = pd.DataFrame(generator.poisson(40 * np.exp(0.25 * demand)), times, range(1, 9))
    counts.melt(var_name="zone", value_name="pickups", ignore_index=False).to_csv(tmp_path / "counts.csv")
    result = run(
        "pickups", tmp_path / "counts.csv", tmp_path / "out", links="direct", pickups={"zones": "all"}
    )
    edges = result.edges.nlargest(2, "weight").set_index(["source", "target"])
    assert edges.loc[("1", "2"), ["leader", "lag"]].tolist() == ["1", 2]
    assert edges.loc[("3", "4"), ["leader", "lag"]].isna().all()
    assert result.manifest["solver"]["recover"]["links"] == "direct"
