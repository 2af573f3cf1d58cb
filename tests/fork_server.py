"""Start Python programs in a fraction of the usual time, by forking a process that has the libraries loaded.

Each program still has a process, an environment and a normal exit of its own. It imports graphtide itself,
so a circular import shows, and Prefect too, which reads its settings as it is imported.
"""

import atexit
import contextlib
import functools
import gc
import importlib
import json
import os
import runpy
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

# Importing these starts no thread but that of Arrow's allocator, which is built to survive a fork.
LIBRARIES = (
    "fsspec",
    "httpx",
    "jinja2",
    "networkx",
    "pandas",
    "PIL.Image",
    "pyarrow.compute",
    "pyarrow.csv",
    "pyarrow.parquet",
    "pydantic.main",
    "rich.progress",
    "scipy.optimize",
    "scipy.spatial",
    "shapely",
    "typer",
)


def run_forked(command, env, cwd, timeout):
    """Like `subprocess.run` with captured text, for `[SCRIPT, ...]` or `["-c", CODE, ...]`."""
    server = _server()
    with tempfile.TemporaryDirectory() as folder:
        outputs = [str(Path(folder, name)) for name in ("stdout", "stderr")]
        print(json.dumps([command, env, str(cwd), timeout, outputs]), file=server.stdin, flush=True)
        code = int(server.stdout.readline())
        return subprocess.CompletedProcess(command, code, *(Path(file).read_text() for file in outputs))


@functools.cache
def _server():
    """It ends when its standard input closes, however this process ends."""
    command = [sys.executable, "-P", __file__]
    server = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    atexit.register(server.communicate)
    return server


def _serve():
    """Answer each request with the exit code of its child. In that child, return the request."""
    gc.disable()
    for name in LIBRARIES:
        importlib.import_module(name)
    gc.freeze()
    gc.enable()
    for line in sys.stdin:
        if (child := os.fork()) == 0:
            return json.loads(line)
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        with contextlib.suppress(BrokenPipeError):
            os.write(1, b"%d\n" % code)
    os._exit(0)


def _become(command, env, cwd, timeout, outputs):
    signal.alarm(timeout)
    for descriptor, file in enumerate([os.devnull, *outputs]):
        os.dup2(opened := os.open(file, os.O_RDWR | os.O_CREAT), descriptor)
        os.close(opened)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    if command[0] == "-c":
        sys.argv = ["-c", *command[2:]]
        sys.path.insert(0, "")
        exec(command[1], {"__name__": "__main__"})
    else:
        sys.argv = command
        sys.path.insert(0, str(Path(command[0]).absolute().parent))
        runpy.run_path(command[0], run_name="__main__")


if __name__ == "__main__":
    _become(*_serve())
