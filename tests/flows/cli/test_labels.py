"""--labels, from the command line to the published run."""

from graphtide import load_run


def test_labels_name_nodes_without_repeating_the_analysis(site, command):
    before = load_run("out")
    first, second, *_ = nodes = before.nodes["node"].tolist()
    for name in ("Acme", "Apex"):
        rows = [f"{node},{name if node == first else ''},{'ab'[row % 2]}" for row, node in enumerate(nodes)]
        (site / "labels.csv").write_text("\n".join(["ticker,name,sector", *rows]))
        assert command("run", "job.toml", "--direct", "--labels", "labels.csv").code == 0
        run = load_run("out")
        assert run.nodes[["node", "label", "group"]].to_numpy()[:2].tolist() == [
            [first, name, "a"],
            [second, second, "b"],
        ]
    assert all(stage["cached"] for stage in run.manifest["stages"])
    assert run.edges.equals(before.edges)
    assert f"--labels {site / 'labels.csv'}" in run.manifest["command"]
    assert "Known groups" in (site / "out/latest/report.html").read_text(encoding="utf-8")


def test_a_missing_label_file_is_bad_input(site, command):
    result = command("run", "job.toml", "--direct", "--labels", "absent.csv")
    assert result.code == 2
    assert "absent.csv: no such label file" in " ".join(result.stderr.split())
