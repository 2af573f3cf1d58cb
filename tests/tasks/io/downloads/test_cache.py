import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.downloads.cache import Entry
from graphtide.tasks.io.downloads.leftovers import Leftover, leftovers

BODY = b"0123456789\n" * 30_000
CHILD = """
import sys
from pathlib import Path
from graphtide.tasks.io.downloads.downloader import Downloader
from graphtide.tasks.io.downloads.settings import DownloadSettings
from graphtide.tasks.io.urls import cache_name

def progress(name, done, total):
    if done >= total // 2:
        print("halfway", flush=True)

with Downloader(Path(sys.argv[2]), DownloadSettings(), progress) as downloader:
    downloader.require([downloader.get(sys.argv[1], cache_name(sys.argv[1]))])
"""


@pytest.fixture
def stall(server, cache, pytestconfig):
    """Start another process that downloads /a.csv, and hold it halfway until the server is released."""
    children = []

    def halves(handler):
        handler.serve(cut=len(BODY) // 2)
        server.release.wait(60)
        handler.wfile.write(BODY[len(BODY) // 2 :])

    def start():
        server.files["/a.csv"] = BODY
        server.script["/a.csv"].append(halves)
        command = [sys.executable, "-c", CHILD, f"{server.url}/a.csv", str(cache)]
        children.append(subprocess.Popen(command, cwd=pytestconfig.rootpath, stdout=subprocess.PIPE))
        assert children[-1].stdout.readline().strip() == b"halfway"
        return children[-1]

    yield start
    for child in children:
        child.kill()
        child.communicate()


def test_two_processes_download_a_file_once(fetch, server, stall):
    child = stall()
    threading.Timer(0.3, server.release.set).start()
    (file,) = fetch(f"{server.url}/a.csv").files
    assert (child.wait(30), server.statuses) == (0, [200, 304])
    assert Path(file.location).read_bytes() == BODY


def test_a_killed_download_is_debris_and_never_a_file(fetch, server, stall, cache):
    child = stall()
    assert leftovers(cache, 0, remove=True) == []
    child.kill()
    child.wait()
    assert [leftover.reason for leftover in leftovers(cache)] == ["partial"]
    with pytest.raises(InputError, match="offline"):
        fetch(f"{server.url}/a.csv", offline=True)
    assert Path(fetch(f"{server.url}/a.csv").files[0].location).read_bytes() == BODY
    assert leftovers(cache) == []


def test_a_killed_replacement_leaves_the_old_file_whole(fetch, server, stall):
    server.files["/a.csv"] = b"old"
    fetch(f"{server.url}/a.csv")
    stall().kill()
    assert Path(fetch(f"{server.url}/a.csv", offline=True).files[0].location).read_bytes() == b"old"


def test_only_unused_downloads_and_debris_are_removed(fetch, server, cache):
    server.files = {"/idle.csv": b"12345", "/used.csv": b"1", "/edited.csv": b"1"}
    edited, idle, used = (
        Path(file.location) for file in fetch(*(server.url + p for p in server.files)).files
    )
    edited.write_text("mine now")
    by_hand, debris = idle.with_name("mine.csv"), Entry(cache, used).partial
    by_hand.write_text("mine")
    for path in cache.rglob("*"):
        os.utime(path, (time.time() - 40 * 86_400,) * 2)
    fetch(f"{server.url}/used.csv")
    debris.write_text("12")

    expected = {Leftover(idle, "unused", 5), Leftover(debris, "partial", 2)}
    assert leftovers(cache, 50) == leftovers(cache) == [Leftover(debris, "partial", 2)]
    assert set(leftovers(cache, 30)) == set(leftovers(cache, 30, remove=True)) == expected
    assert [path.exists() for path in (idle, debris, used, edited, by_hand)] == [
        False,
        False,
        True,
        True,
        True,
    ]


def test_an_absent_cache_has_no_leftovers_and_is_not_made(cache):
    assert leftovers(cache, 0) == []
    assert not cache.exists()
