import ast
from importlib import metadata
from pathlib import Path

import pytest

import gsp_core
from graphtide import tasks
from graphtide.tasks.io.store import cache


@pytest.mark.parametrize("library", ["openpyxl", "pyshp", "charset-normalizer", "tzdata", "numpy"])
def test_upgrading_a_library_changes_the_code_version(monkeypatch, library):
    before = cache.code_version()
    installed = metadata.version
    monkeypatch.setattr(metadata, "version", lambda name: "99" if name == library else installed(name))
    monkeypatch.setattr(cache, "library_versions", cache.library_versions.__wrapped__)
    assert cache.code_version.__wrapped__() != before


def test_every_library_that_reads_or_computes_is_in_the_key():
    root = Path(tasks.__path__[0])
    folders = [Path(gsp_core.__path__[0]), root / "sources", root / "io/tables", root / "io/zones"]
    modules = set()
    for file in (file for folder in folders for file in folder.rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                modules.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                modules.add(node.module)
    providers = metadata.packages_distributions()
    libraries = {name for module in modules for name in providers.get(module.partition(".")[0], [])}
    assert "pyshp" in libraries
    # Our own code is hashed, settings enter the key by value, and the others change no result.
    exempt = {"graphtide", "pydantic", "fsspec", "threadpoolctl"}
    assert {name.lower().replace("_", "-") for name in libraries} - exempt <= set(cache.library_versions())
