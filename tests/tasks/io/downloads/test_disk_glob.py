import errno
import glob
import os
from pathlib import Path

import pytest

from graphtide.tasks.common.errors import TransientError
from graphtide.tasks.io.downloads.disk_glob import matches
from graphtide.tasks.io.downloads.expand import expand


@pytest.fixture(autouse=True)
def _tree(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.csv", ".b.csv", "x/a.csv", "x/y/c.csv", "x/.z/a.csv", "w/d.txt", "w/e.csv"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text("x")


@pytest.mark.parametrize("pattern", ["*", "*/", ".*", "*/a.csv", "**", "**/*.csv", "**/y/?.csv", "[xw]/*/*"])
def test_it_finds_what_pythons_glob_finds(pattern):
    assert sorted(matches("", pattern.split("/"), [])) == sorted(glob.glob(pattern, recursive=True))  # noqa: PTH207


def test_a_folder_that_cannot_be_listed_is_not_dropped_unnoticed(monkeypatch):
    real = Path.iterdir

    def iterdir(folder):
        if folder.name == "x":
            raise OSError(code, os.strerror(code), "x")
        return real(folder)

    monkeypatch.setattr(Path, "iterdir", iterdir)
    code = errno.EACCES
    assert "passed over x/: no permission" in expand("*/*.csv").warnings[0]
    code = errno.EIO
    with pytest.raises(TransientError, match="could not be listed"):
        expand("*/*.csv")
