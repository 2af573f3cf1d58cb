"""Dask and S3, against real processes on loopback."""

import contextlib
import json
import sys
import uuid

import fsspec
import psutil
import pytest

from graphtide import InputError, load_run
from graphtide.flows.studies.simulate.stocks import simulate_stocks
from graphtide.tasks.common.errors import BusyError
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store.lock import LOCK_NAME, Lease
from tests.support import (
    BIN,
    assert_same_graph,
    background,
    cli,
    computed,
    debris,
    free_port,
    listens,
    run,
    wait_for,
)

distributed = pytest.importorskip("distributed", reason="needs the dask extra")
pytest.importorskip("s3fs", reason="needs the s3 extra")


@pytest.fixture(scope="module")
def s3(tmp_path_factory):
    port, log = free_port(), tmp_path_factory.mktemp("moto") / "log"
    with (
        background(sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port, log=log),
        pytest.MonkeyPatch.context() as patch,
    ):
        for name, value in {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": "test",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
        }.items():
            patch.setenv(name, value)
        wait_for(lambda: listens(port), log)
        fsspec.get_filesystem_class("s3").clear_instance_cache()
        yield fsspec.filesystem("s3", use_listings_cache=False)


@pytest.fixture
def bucket(s3):
    s3.mkdir(name := f"test-{uuid.uuid4().hex}")
    return f"s3://{name}"


@pytest.fixture
def scheduler(s3, tmp_path):
    """A scheduler and two worker processes, each with a home of its own and four BLAS threads."""
    port, log = free_port(), tmp_path / "dask.log"
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    with contextlib.ExitStack() as stack:
        stack.enter_context(background(BIN / "dask", "scheduler", "--port", port, *local, log=log))
        for name in ("one", "two"):
            env = {"XDG_CACHE_HOME": str(tmp_path / name), "OPENBLAS_NUM_THREADS": "4"}
            worker = BIN / "dask", "worker", f"tcp://127.0.0.1:{port}", "--nthreads", 1, "--no-nanny", *local
            stack.enter_context(background(*worker, log=log, env=env))
        client = stack.enter_context(
            distributed.Client(f"tcp://127.0.0.1:{port}", timeout=120, set_as_default=False)
        )
        client.wait_for_workers(2, timeout=120)
        yield client


@pytest.mark.slow
def test_two_workers_with_no_shared_disk_give_the_local_edges(
    prices, reference, s3, bucket, scheduler, prefect_home
):
    files = sorted(prices.iterdir())
    for file in files[1:]:
        s3.put_file(str(file), f"{bucket}/in/{file.name}")
    address = scheduler.scheduler.address
    cli("stocks", files[0], f"{bucket}/in", "--out", f"{bucket}/out", "--resamples", 4, "--dask", address)
    assert_same_graph(load_run(f"{bucket}/out"), reference)
    assert [name.rpartition("/")[2] for name in s3.find(f"{bucket}/out/cache/copies")] == [files[0].name]
    assert all(scheduler.run(lambda dask_worker: dask_worker.state.executed_count).values())
    pools = scheduler.run(lambda: __import__("threadpoolctl").threadpool_info())
    assert {
        pool["num_threads"] for found in pools.values() for pool in found if pool["user_api"] == "blas"
    } == {1}


def test_the_results_of_many_files_reach_a_dask_worker_whole(prefect_url, tmp_path):
    simulate_stocks(tmp_path / "raw", months=4, nodes=48)
    (config := tmp_path / "job.toml").write_text('source = "stocks"\npaths = "raw"\nresamples = 0')
    flags = "--window-days", 100, "--dask", "local", "--workers", 1, "--out", tmp_path / "out"
    cli("backfill", config, *flags, env={"PREFECT_API_URL": prefect_url})
    (folder,) = tmp_path.glob("out/backfills/latest/runs/*")
    assert len(load_run(folder).nodes) == 48


def test_a_local_cluster_stays_on_loopback(prices, reference, prefect_url, tmp_path):
    command = "stocks", prices, "--out", tmp_path / "out", "--resamples", 4, "--dask", "local", "--workers", 2
    log, addresses = tmp_path / "log", set()
    with background(BIN / "graphtide", *command, log=log, env={"PREFECT_API_URL": prefect_url}) as process:

        def ended():
            with contextlib.suppress(psutil.Error):
                for member in (parent := psutil.Process(process.pid), *parent.children(recursive=True)):
                    addresses.update(c.laddr.ip for c in member.net_connections() if c.status == "LISTEN")
            return process.poll() is not None

        wait_for(ended, log)
    assert process.returncode == 0, log.read_text()
    assert "Traceback" not in log.read_text()
    assert addresses == {"127.0.0.1"}
    assert_same_graph(load_run(tmp_path / "out"), reference)
    assert debris(tmp_path / "out") == []


def test_refresh_debris_and_prune_on_s3(prices, reference, s3, bucket):
    files, out = sorted(prices.iterdir()), f"{bucket}/out"
    for file in files:
        s3.put_file(str(file), f"{bucket}/in/{file.name}")
    assert_same_graph(run("stocks", f"{bucket}/in/*.csv", out), reference)

    s3.pipe_file(unfinished := f"{out}/runs/20200101-000000-000000/edges.parquet", b"half")
    s3.pipe_file(f"{bucket}/in/{files[0].name}", b"".join(files[0].read_bytes().splitlines(True)[:-1]))
    assert computed(run("stocks", f"{bucket}/in", out)).count("ingest") == 1
    assert not s3.exists(unfinished)

    def runs_in_tables():
        return {name.split("run_id=")[1].split("/")[0] for name in s3.find(f"{out}/tables/edges")}

    assert len(runs_in_tables()) == 2
    assert "Removed 1 run," in cli("prune", "--out", out, "--keep", 1).stdout
    assert runs_in_tables() == {load_run(out).manifest["run_id"]}
    assert computed(run("stocks", f"{bucket}/in", out)) == []
    assert not s3.exists(f"{out}/{LOCK_NAME}")


def test_a_missing_bucket_is_bad_input(prices, s3):
    with pytest.raises(InputError, match="s3://no-such-bucket/out: cannot write"):
        run("stocks", prices, "s3://no-such-bucket/out")


def test_a_live_lease_holds_and_a_dead_one_is_taken_over(bucket):
    root = Location(bucket)
    holder, waiter = Lease(root, seconds=1.2), Lease(root, seconds=5)
    assert holder.try_acquire()
    renewals = set()
    wait_for(lambda: renewals.add(json.loads(root.read(LOCK_NAME))["at"]) or len(renewals) > 3)
    assert not waiter.try_acquire()

    holder._released.set()  # As if its process had been killed.
    waiter._seconds = 0.5
    wait_for(waiter.try_acquire)
    with pytest.raises(BusyError, match="took over"):
        holder.confirm()
    holder.release()
    waiter.confirm()
    waiter.release()
    assert not root.exists(LOCK_NAME)
