"""OUT/tables/ follows the published runs, whatever happens to it."""

import re
import shutil
from datetime import date
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow.parquet as pq
import pytest

from graphtide import load_run
from graphtide.tasks.io.store import tables
from graphtide.tasks.io.store.table_rows import SCHEMAS
from graphtide.tasks.io.store.workspace import Workspace
from tests.support import ROOT, debris, run

OLD = "20261220-034146-245955"
DIRECT = "run", "job.toml", "--direct"


@pytest.fixture
def old_run(site):
    """A run of the first release, older than all others."""
    name = OLD.replace("2026", "2016")
    return shutil.copytree(ROOT / "tests/fixtures/format-1/runs" / OLD, site / "out/runs" / name)


def query(table, clause=""):
    return duckdb.sql(f"from 'out/tables/{table}/*/*.parquet' {clause}").df()


def assert_complete(site):
    published = sorted(f"run_id={folder.name}" for folder in site.glob("out/runs/*"))
    for table, schema in SCHEMAS.items():
        files = sorted(site.glob(f"out/tables/{table}/*/*"))
        assert [file.parent.name for file in files] == published
        assert all(pq.read_schema(file) == schema for file in files)


def test_old_and_new_runs_share_one_schema(site, old_run, command):
    command(*DIRECT, "--start", "2015-03-02")
    assert_complete(site)
    for result in (load_run(old_run), load_run("out")):
        where = f"where run_id = '{Path(result.location).name}'"
        edges, (summary,) = query("edges", where), query("runs", where).itertuples()
        columns = ["source", "target", "weight"]
        pd.testing.assert_frame_equal(edges[columns], result.edges[columns], check_dtype=False)
        assert query("nodes", where).community.tolist() == result.nodes.community.tolist()
        assert len(query("changes", where)) == len(result.changes)
        assert set(edges.period_start.dt.date) == {date.fromisoformat(result.manifest["data"]["first"])}
        assert summary.period_end.date() == date.fromisoformat(result.manifest["data"]["last"])
        assert (summary.edges, summary.verdict) == (len(edges), result.manifest["reliability"]["verdict"])
    assert query("edges", f"where run_id = '{old_run.name}'")[["leader", "lag"]].isna().all(axis=None)
    assert len(pd.read_parquet("out/tables/runs")) == 3


@pytest.mark.parametrize("page", ["operating", "tutorial"])
def test_the_manuals_queries_run(site, old_run, page):
    tables.update_tables(Workspace("out"))
    (site / "out").rename(site / "graphs")
    queries = re.findall(r"^```sql\n(.*?)^```", (ROOT / f"docs/{page}.md").read_text(), re.M | re.S)
    assert queries
    assert all(duckdb.connect().sql(text).fetchall() for text in queries)


@pytest.mark.parametrize("written", range(len(tables.TABLES)))
def test_after_a_crash_runs_lists_only_whole_runs_and_the_rest_is_filled_in(
    site, old_run, command, monkeypatch, written
):
    real, calls = tables.commit, []

    def crash(draft, destination):
        if len(calls) == written:
            raise SystemExit
        calls.append(real(draft, destination))

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(tables, "commit", crash)
        tables.update_tables(Workspace("out"))
    assert old_run.name not in query("runs").run_id.tolist()
    assert "Nothing new" in command(*DIRECT, "--skip-unchanged").stdout
    assert_complete(site)
    assert debris(site / "out") == []


def test_deleted_runs_leave_and_lost_files_return(site, old_run):
    tables.update_tables(Workspace("out"))
    shutil.rmtree(old_run)
    for file in site.glob("out/tables/nodes/*/*"):
        file.unlink()
    (own := site / "out/tables/edges/run_id=mine").mkdir()
    assert tables.update_tables(Workspace("out")) == []
    assert_complete(site)
    assert own.exists()


def test_partitions_of_an_earlier_schema_are_rewritten(site, old_run):
    (file,) = site.glob("out/tables/edges/*/*")
    pd.read_parquet(file).drop(columns="lag").to_parquet(file)
    tables.update_tables(Workspace("out"))
    assert_complete(site)


def test_a_damaged_run_or_a_blocked_folder_is_a_warning(site, old_run, command):
    (old_run / "edges.parquet").write_text("damaged")
    (warning,) = tables.update_tables(Workspace("out"))
    assert f"{old_run}: the run is damaged" in warning

    latest = load_run("out").location
    shutil.rmtree(site / "out/tables")
    (site / "out/tables").write_text("mine")
    done = command(*DIRECT)
    assert (done.code, "tables is not up to date" in done.stderr) == (0, True)
    assert load_run("out").location != latest


@pytest.mark.parametrize("how", [("prune", "--out", "out", "--keep", 1), (*DIRECT, "--keep-days", 365)])
def test_rows_are_pruned_with_their_runs(site, old_run, command, how):
    tables.update_tables(Workspace("out"))
    latest = load_run("out").location
    assert command(*how).code == 0
    assert not old_run.exists()
    assert load_run(latest)
    assert_complete(site)


def test_tables_and_failures_are_never_read_as_input(site, command):
    command(*DIRECT, "--max-age-days", 0)
    (site / "prices").rename(site / "tables")
    manifest = run("stocks", site, site / "elsewhere", resamples=0).manifest
    assert len(manifest["inputs"]) == 6
    assert not any("passed over" in warning for warning in manifest["warnings"])
