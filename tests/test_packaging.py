"""What gets installed works outside the checkout."""

import shutil
import sys
import zipfile

import pytest

from tests.support import ROOT, cli, shadow_our_packages

PACKAGES = ("graphtide", "flows", "tasks", "gsp_core")


def test_the_wheel_holds_every_file_of_the_packages_and_nothing_else(tmp_path):
    if not shutil.which("uv"):
        pytest.skip("building the wheel needs uv")
    cli("build", "--wheel", "--out-dir", tmp_path, program=["uv"], cwd=ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    packed = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}
    files = (file for package in PACKAGES for file in (ROOT / package).rglob("*") if file.is_file())
    assert packed == {file.relative_to(ROOT).as_posix() for file in files if "__pycache__" not in file.parts}


def test_python_finds_our_packages_in_a_folder_with_others_of_their_names(tmp_path):
    shadow_our_packages(tmp_path)
    assert cli("-m", "graphtide", "--version", program=[sys.executable], cwd=tmp_path).stdout.startswith(
        "graphtide"
    )


def test_a_clash_with_an_imported_package_is_explained(tmp_path):
    (tmp_path / "tasks.py").touch()
    code = "import tasks\ntry:\n    import graphtide\nexcept ImportError as error:\n    print(error)"
    assert "Rename that one" in cli("-c", code, program=[sys.executable], cwd=tmp_path).stdout
