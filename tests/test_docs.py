"""The demo, and the examples of the manual, which start from it."""

import contextlib
import re
import shlex
import shutil

import duckdb
import pytest
import typer

from graphtide import load_run
from graphtide.flows.cli.main import app
from graphtide.flows.config.errors import keyed_fields, sections
from graphtide.flows.config.file import load_config
from graphtide.flows.config.settings import RunConfig
from tests.support import ROOT, cli

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(language, *, without=None):
    return [
        pytest.param(text, id=f"{page.stem}-{number}")
        for page in PAGES
        if page.stem != without
        for number, text in enumerate(
            re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)
        )
    ]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    return folder, cli("demo", "--direct", cwd=folder).stdout


@pytest.fixture
def after_demo(demo, tmp_path):
    shutil.copytree(demo[0] / "data", tmp_path / "data", symlinks=True)
    with contextlib.chdir(tmp_path):
        yield


def test_the_demo_finds_most_of_each_planted_graph(demo):
    folder, output = demo
    found = re.findall(r"Found (\d+) of (\d+) planted edges", output)
    assert [int(part) / int(whole) >= 0.8 for part, whole in found] == [True] * 3
    for source in ("series", "pickups", "stocks"):
        assert load_run(folder / "data" / source).manifest["reliability"]["verdict"] == "strong"


@pytest.mark.parametrize("code", blocks("python", without="tutorial"))
def test_python_examples_run(after_demo, code):
    exec(code, {"__name__": "example"})


def test_the_query_for_firm_edges_and_the_dbt_source_read_the_demos_run(after_demo):
    page, edges = (ROOT / "docs/guides/downstream.md").read_text(), load_run("data/series").edges
    (query,) = re.findall(r"^```sql\n(.*?)^```", page, re.M | re.S)
    (location,) = re.findall(r'external_location: "(.*)"', page)
    database = duckdb.connect()
    assert len(database.sql(query)) == (edges.q_value <= 0.1).sum() > 0
    assert len(database.sql(f"FROM {location.format(name='edges')}")) == len(edges)


@pytest.mark.parametrize("text", blocks("toml"))
def test_toml_examples_are_valid(tmp_path, text):
    (tmp_path / "example.toml").write_text(text)
    assert load_config(tmp_path / "example.toml").source in text


@pytest.mark.parametrize(
    "script", [block for block in blocks("(?:sh|bash|console)") if "graphtide " in block.values[0]]
)
def test_shell_examples_parse_and_those_on_the_demos_files_run(after_demo, script):
    commands = typer.main.get_command(app).commands
    for line in re.findall(r"^(?:\$ )?(?:uv run )?graphtide (.*)", script.replace("\\\n", " "), re.M):
        name, *arguments = shlex.split(line, comments=True)
        context = commands[name].make_context(name, list(arguments))
        if any(argument.startswith("data/") for argument in arguments):
            cli(name, *arguments, *(["--direct"] if "direct" in context.params else []))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        # The API reference gets its headings when the site is built, and that build checks links to them.
        if anchor and file.name != "api.md":
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_the_manual_names_every_setting():
    manual = "".join(page.read_text() for page in PAGES).replace("-", "_")
    names = {name for model in (RunConfig, *sections(RunConfig).values()) for name in keyed_fields(model)}
    assert [name for name in sorted(names) if not re.search(rf"[`\[._]{name}\b", manual)] == []
