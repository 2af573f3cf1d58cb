"""Whatever happens to a run, `latest` is whole and the next run tidies up. These use real processes."""

import math
import shutil
import signal
import subprocess
from datetime import date
from pathlib import Path

import pytest

from graphtide import GateError, load_run
from graphtide.flows.studies.simulate.stocks import simulate_stocks
from graphtide.tasks import cluster
from graphtide.tasks.common.errors import BusyError, InputError, TransientError
from graphtide.tasks.io.store.lock import hold
from graphtide.tasks.io.store.workspace import Workspace
from tests.support import BIN, assert_same_graph, background, cli, debris, run, wait_for

# The command, made to die at the moment it would rename a finished file to a name that matches a pattern.
DIES_AT = """
import os, re, signal, sys
from graphtide.flows.cli.main import main
pattern = re.compile(sys.argv.pop(1))
def watch(event, arguments):
    name = arguments[1] if event == "os.rename" else arguments[0] if event == "open" else ""
    if pattern.search(f"{event} {name}"):
        os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(watch)
main()
"""
STAGES = [
    "ingest",
    "assemble",
    "check",
    "window",
    "covariance",
    "identify",
    "recover",
    "cluster",
    "resample",
    "orient",
    "assess",
]
MOMENTS = [f"rename .*/cache/{stage}/" for stage in STAGES] + [
    "open .*/run/report.html",
    "rename .*/runs/",
    "rename .*/latest$",
    "rename .*/latest.json",
]


@pytest.fixture(scope="module")
def earlier(prices, tmp_path_factory):
    """An output folder with one good run, on other settings, and no cache."""
    out = tmp_path_factory.mktemp("earlier")
    run("stocks", prices, out, end="2016-06-30")
    shutil.rmtree(out / "cache")
    return out


@pytest.fixture
def out(earlier, tmp_path):
    return shutil.copytree(earlier, tmp_path / "out", symlinks=True)


def arguments(prices, out):
    return "stocks", prices, "--out", out, "--direct", "--resamples", 4


def assert_whole(folder):
    assert len(load_run(folder).edges) > 0
    assert (folder / "report.html").read_text().rstrip().endswith("</html>")


@pytest.mark.parametrize("moment", MOMENTS)
def test_kill_9(prices, reference, out, moment):
    good = load_run(out).manifest["run_id"]
    cli(moment, *arguments(prices, out), script=("-c", DIES_AT), expect=-signal.SIGKILL)
    assert debris(out)
    assert load_run(out).manifest["run_id"] == good
    for folder in (out / "latest", *out.glob("runs/*")):
        assert_whole(folder)

    assert_same_graph(run("stocks", prices, out), reference)
    assert debris(out) == []
    assert (out / "latest").resolve() == Path(load_run(out).location)


def kib_in(folder):
    """The room that the files take on a disk with pages of 4 KiB."""
    return sum(4 * math.ceil(file.stat().st_size / 4096) for file in folder.rglob("*") if file.is_file())


@pytest.mark.parametrize("is_publishing", [False, True], ids=["while caching", "while publishing"])
def test_full_disk(prices, reference, out, tmp_path, is_publishing):
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "true"]).returncode:
        pytest.skip("mounting a small disk needs Linux user namespaces")
    (disk := tmp_path / "disk").mkdir()
    published = Path(reference.location)
    spare_kib = kib_in(published.parents[1] / "cache") + kib_in(published) // 2 if is_publishing else 24
    script = """
        disk=$1 out=$2 spare=$3; shift 3
        mount -t tmpfs none "$disk" && cp -a "$out/." "$disk" || exit 9
        mount -o remount,size=$(( $(df -k --output=used "$disk" | tail -1) + spare ))k "$disk" || exit 9
        "$@"; code=$?
        rm -rf "$out" && cp -a "$disk" "$out" && exit $code
    """
    good = load_run(out).manifest["run_id"]
    program = "unshare", "-rm", "sh", "-c", script, "sh", disk, out, spare_kib, BIN / "graphtide"
    log = cli(*arguments(prices, disk), program=program, expect=1).stderr
    assert "the disk is full" in log
    assert ("publish" in log.splitlines()) == is_publishing
    assert [folder.name for folder in out.glob("runs/*")] == [good]
    assert_whole(out / "latest")
    assert debris(out) == []
    assert_same_graph(run("stocks", prices, out), reference)


def test_a_read_only_disk_is_bad_input(prices, tmp_path):
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "true"]).returncode:
        pytest.skip("mounting a read-only disk needs Linux user namespaces")
    script = 'mount -t tmpfs -o ro none "$0" && exec "$@"'
    program = "unshare", "-rm", "sh", "-c", script, tmp_path, BIN / "graphtide"
    assert "cannot write here" in cli(*arguments(prices, tmp_path), program=program, expect=2).stderr


def test_two_runs_at_once_take_turns(prices, reference, tmp_path):
    out, logs = tmp_path / "out", [tmp_path / "one.log", tmp_path / "two.log"]
    command = BIN / "graphtide", *arguments(prices, out)
    with background(*command, log=logs[0]) as one, background(*command, log=logs[1]) as two:
        with hold(Workspace(out), 0, print):
            wait_for(lambda: all("waiting" in log.read_text() for log in logs), logs[0])
        assert (one.wait(300), two.wait(300)) == (0, 0)
    first, second = map(load_run, sorted(out.glob("runs/*")))
    assert second.manifest["changes"]["previous"] == first.manifest["run_id"]
    assert load_run(out).location == second.location
    assert_same_graph(second, reference)
    assert debris(out) == []


def test_ctrl_c_leaves_no_debris(prices, out, tmp_path):
    good, log = load_run(out).location, tmp_path / "log"
    with background(BIN / "graphtide", *arguments(prices, out), "--resamples", 400, log=log) as process:
        wait_for(lambda: "resample" in log.read_text(), log)
        process.send_signal(signal.SIGINT)
        assert process.wait(300) == 130
    assert "Traceback" not in log.read_text()
    assert (load_run(out).location, debris(out)) == (good, [])


def test_waiting_has_a_limit(prices, tmp_path):
    with hold(Workspace(tmp_path), 0, print), pytest.raises(BusyError, match="another run"):
        run("stocks", prices, tmp_path, execution={"wait_seconds": 0})


def test_gates_keep_the_last_good_run(prices, out, tmp_path):
    good = load_run(out).location
    noise = simulate_stocks(tmp_path / "noise", months=12, nodes=8, coupling=0).paths
    faulty = shutil.copytree(prices, tmp_path / "faulty")
    with sorted(faulty.iterdir())[0].open("a") as file:
        file.writelines(f"2017-01-{day:02},null,null,null,null,null,null\n" for day in range(1, 32))
    for paths, gates, message in [
        (prices, {"max_age_days": 30}, "stale: it ends on 2016-12-30"),
        (faulty, {"max_dropped": 0.005}, "Too many rows were dropped"),
        (noise, {"min_verdict": "weak"}, "The verdict is none"),
    ]:
        with pytest.raises(GateError, match=message):
            run("stocks", paths, out, gates=gates)
        assert [str(folder) for folder in out.glob("runs/*")] == [good] == [load_run(out).location]


def test_gates_pass_at_their_limits_and_ignore_rows_left_out_by_choice(prices, tmp_path):
    gates = {"max_age_days": (date.today() - date(2016, 12, 30)).days, "max_dropped": 0.005}
    result = run("stocks", prices, tmp_path, start="2016-01-01", gates=gates)
    assert all(file["rows_used"] < 0.6 * file["rows_read"] for file in result.manifest["inputs"])


@pytest.mark.parametrize(
    ("error", "calls"), [(TransientError, 3), (ConnectionResetError, 3), (InputError, 1)]
)
def test_only_passing_faults_are_retried(prices, tmp_path, monkeypatch, error, calls):
    seen = []

    def fail(*arguments):
        seen.append(arguments)
        raise error("no")

    monkeypatch.setattr(cluster, "louvain", fail)
    with pytest.raises(error):
        run("stocks", prices, tmp_path)
    assert len(seen) == calls


@pytest.mark.parametrize("name", ["latest.json", "latest/edges.parquet", "latest/support.parquet"])
def test_a_damaged_previous_run_does_not_stop_the_next(prices, reference, out, name):
    (out / name).write_text("damaged")
    result = run("stocks", prices, out)
    assert any("previous run cannot be read" in warning for warning in result.manifest["warnings"])
    assert_same_graph(load_run(out), reference)


def test_users_own_files_in_the_output_folder_are_left_alone(prices, tmp_path):
    own = [tmp_path / name for name in ("runs/mine/a.txt", "cache/mine/a.txt", "latest/a.txt", ".a.partial")]
    for file in own:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text("mine")
    run("stocks", prices, tmp_path)
    cli("prune", "--out", tmp_path, "--keep", 0)
    assert [file.read_text() for file in own] == ["mine"] * 4
    assert_whole(Path(load_run(tmp_path).location))
