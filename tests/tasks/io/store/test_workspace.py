import errno
import os

import pytest

from graphtide.tasks.io.store.reader import latest_run_id
from graphtide.tasks.io.store.workspace import Workspace

OLD, LATEST, UNFINISHED = (f"2024010{day}-000000-000000" for day in (1, 2, 3))


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    monkeypatch.setattr("graphtide.tasks.io.location.sleep", lambda seconds: None)
    workspace = Workspace(tmp_path)
    for name in (f"{OLD}/manifest.json", f"{LATEST}/manifest.json", f"{UNFINISHED}/edges.parquet"):
        workspace.runs.write(name, b"{}")
    workspace.root.write_json("latest.json", {"run_id": LATEST})
    return workspace


def fail_stat(monkeypatch, ending, code):
    real = os.stat

    def stat(path, **options):
        if str(path).endswith(ending):
            raise OSError(code, os.strerror(code), str(path))
        return real(path, **options)

    monkeypatch.setattr(os, "stat", stat)


@pytest.mark.parametrize("code", [errno.EIO, errno.ESTALE, errno.EACCES, errno.ENOENT])
def test_a_failed_stat_deletes_no_run(workspace, monkeypatch, code):
    fail_stat(monkeypatch, f"{OLD}/manifest.json", code)
    workspace.clear_debris()
    assert workspace.runs.names() == [OLD, LATEST]


def test_the_latest_run_and_a_link_to_an_absent_disk_are_never_debris(workspace, tmp_path):
    (workspace.runs / LATEST / "manifest.json").remove()
    (workspace.runs / OLD).remove()
    (tmp_path / "runs" / OLD).symlink_to(tmp_path / "archive")
    workspace.clear_debris()
    assert workspace.runs.names() == [OLD, LATEST]


def test_a_failed_stat_does_not_read_as_no_previous_run(workspace, monkeypatch):
    fail_stat(monkeypatch, "latest.json", errno.EIO)
    with pytest.raises(OSError, match="Input/output"):
        latest_run_id(workspace.root)
