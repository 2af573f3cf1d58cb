"""The tutorial, followed from top to bottom: its files are saved, and its commands print what it shows."""

import re
import shlex
import subprocess
import sys

import duckdb
import pytest

from graphtide import load_run
from tests.support import ROOT, cli

PAGE = (ROOT / "docs/tutorial.md").read_text()


def shows(expected, printed):
    """Whether the output is as expected, apart from white space. `...` stands for any text."""
    parts = [re.escape(" ".join(part.split())) for part in expected.split("...")]
    return re.fullmatch(".*".join(parts), " ".join(printed.split()))


def type_in(session, folder):
    """Run each `$` line. Only a command that `echo $?` follows may fail, and with the code shown."""
    for line, expected, code in re.findall(
        r"^\$ (.*)\n((?:[^$].*\n)*)(?:\$ echo \$\?\n(\d+)\n)?", session, re.M
    ):
        name, *arguments = shlex.split(line)
        if name == "graphtide":
            done = cli(*arguments, expect=int(code or 0), cwd=folder)
        else:
            command = line.replace("python", shlex.quote(sys.executable), 1)
            done = subprocess.run(command, shell=True, cwd=folder, capture_output=True, text=True, check=True)
        printed = done.stderr if code else done.stdout
        assert shows(expected, printed), f"{line}\n{printed}"


@pytest.mark.slow
def test_the_tutorial_does_what_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in re.findall(r"Save this as `(.+?)`.*?^```\w+\n(.*?)^```", PAGE, re.M | re.S):
        (tmp_path / name).write_text(text)
    for session in re.findall(r"^```console\n(.*?)^```", PAGE, re.M | re.S):
        type_in(session, tmp_path)

    first, _, faulty, _ = map(load_run, sorted((tmp_path / "graphs/runs").iterdir()))
    pipe = [[f"s{n:02}", f"s{n + 1:02}", f"s{n:02}", 1] for n in range(1, 12)]
    assert sorted(first.edges[["source", "target", "leader", "lag"]].to_numpy().tolist()) == pipe
    assert faulty.anomalies[["node", "kind"]].to_numpy().tolist() == [["s07", "level"]]

    (query,) = re.findall(r"^```sql\n(.*?)^```", PAGE, re.M | re.S)
    runs = duckdb.connect().sql(query).df()
    assert runs.anomalies.tolist() == [0, 0, 1, 1]
    assert runs.new_anomalies.tolist() == [0, 0, 1, 0]
