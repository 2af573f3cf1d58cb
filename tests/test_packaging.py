"""What gets installed works outside the checkout, beside a project's own `flows` and `tasks`."""

import os
import shutil
import subprocess
import sys

import pytest

import graphtide
from tests.support import ROOT, cli

INSTALLED_AS = {
    "graphtide": "graphtide",
    "flows": "graphtide/flows",
    "tasks": "graphtide/tasks",
    "gsp_core": "gsp_core",
}

USERS_SCRIPT = """
import sys
import flows, graphtide
run = graphtide.run({"source": "stocks", "paths": sys.argv[1], "resamples": 0})
import tasks
assert flows.OWNER == tasks.OWNER == "user"
print(sys.modules["graphtide.flows.pipeline"].__file__)
"""


def uv(*arguments):
    if not shutil.which("uv"):
        pytest.skip("building and installing need uv")
    cli(*arguments, program=["uv"])


def install(target, *requirement):
    uv("pip", "install", "--python", sys.executable, "--no-deps", "--target", target, *requirement)
    return target


def contents(folder):
    """Each file's bytes by its relative path, without following links or counting installers' records."""
    return {
        file.relative_to(folder).as_posix(): file.read_bytes()
        for root, _, names in os.walk(folder)
        for file in (folder / root / name for name in names)
        if file.name != ".lock"
        and not any(
            part in ("__pycache__", "bin") or part.endswith(".dist-info")
            for part in file.relative_to(folder).parts
        )
    }


@pytest.fixture(scope="module")
def sources():
    return {
        f"{installed}/{name}": content
        for folder, installed in INSTALLED_AS.items()
        for name, content in contents(ROOT / folder).items()
    }


@pytest.fixture(scope="module")
def from_sdist(tmp_path_factory):
    """With no flags, uv builds the sdist and then the wheel from that."""
    folder = tmp_path_factory.mktemp("sdist")
    uv("build", "--out-dir", folder, ROOT)
    return install(folder / "site", *folder.glob("*.whl"))


def test_the_wheel_holds_the_two_packages_and_nothing_else(sources, tmp_path):
    uv("build", "--wheel", "--out-dir", tmp_path, ROOT)
    assert contents(install(tmp_path / "site", *tmp_path.glob("*.whl"))) == sources


def test_a_wheel_built_from_the_sdist_holds_the_same(sources, from_sdist):
    assert contents(from_sdist) == sources


@pytest.mark.parametrize("links", ["true", "false"], ids=["with links", "without links, as on Windows"])
def test_an_install_from_git_holds_the_same(sources, links, tmp_path, monkeypatch):
    repository = tmp_path / "repository"
    for name in (*INSTALLED_AS, ".editable"):
        shutil.copytree(ROOT / name, repository / name, symlinks=True)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, repository)
    git = ["git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        subprocess.run([*git, *command], check=True, capture_output=True)
    for name, value in {"COUNT": "1", "KEY_0": "core.symlinks", "VALUE_0": links}.items():
        monkeypatch.setenv(f"GIT_CONFIG_{name}", value)
    assert contents(install(tmp_path / "site", f"git+{repository.as_uri()}")) == sources


def test_an_editable_install_exposes_only_the_two_packages(tmp_path):
    site = install(tmp_path / "site", "--editable", ROOT)
    code = (
        "import site, sys; from importlib.util import find_spec; site.addsitedir(sys.argv[1]); "
        "print(*(name for name in sys.argv[2:] if find_spec(name)))"
    )
    names = ("graphtide.flows", "graphtide.tasks", "gsp_core", "flows", "tasks", "tests", "data")
    assert cli("-I", "-S", "-c", code, site, *names, program=[sys.executable]).stdout.split() == list(
        names[:3]
    )


@pytest.mark.slow
def test_an_installation_runs_under_prefect_beside_the_users_flows_and_tasks(
    from_sdist, prices, prefect_home, tmp_path
):
    for name in ("flows", "tasks"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("OWNER = 'user'")
    env = {"PYTHONPATH": os.pathsep.join([str(from_sdist), os.environ["PYTHONPATH"]])}
    done = cli("-c", USERS_SCRIPT, prices, program=[sys.executable], cwd=tmp_path, env=env)
    assert done.stdout.strip() == str(from_sdist / "graphtide/flows/pipeline.py")
    assert len(graphtide.load_run(tmp_path / "data").edges) > 0


@pytest.mark.parametrize("arguments", [["-c", "import graphtide"], ["-m", "graphtide", "--help"]])
def test_starting_imports_no_heavy_library(arguments):
    log = cli("-X", "importtime", *arguments, program=[sys.executable]).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "graphtide" in imported
    assert not imported & {"pandas", "pyarrow", "prefect", "duckdb", "cvxpy", "sklearn", "matplotlib"}
