"""Prefect's server on loopback, as a child that cannot outlive its parent.

Run as `python -m graphtide.flows.runtime.server_process PORT temporary|lasting`. It prints the port it has
bound, and stops when its standard input closes, which happens however the parent ends. Prefect's own
launcher would leave the server running after a `kill -9`, and lets two first starts migrate one database at
once.
"""

import asyncio
import gc
import os
import socket
import sys
import threading
import time

import filelock
import uvicorn

from graphtide.flows.runtime.prefect_internals import create_server_app

PORT_TAKEN = 98


def main(port: int, temporary: bool) -> None:
    listener = socket.socket()
    if os.name == "posix":
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind(("127.0.0.1", port))
    except OSError:
        sys.exit(PORT_TAKEN)
    port = listener.getsockname()[1]
    print(port, flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # Nobody reads the pipe from here on.
    os.environ.setdefault("PREFECT_SERVER_UI_API_URL", f"http://127.0.0.1:{port}/api")

    gc.disable()  # Building the server makes only lasting objects, so a search for garbage would be wasted.
    from prefect.settings import get_current_settings

    home = get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)
    app = create_server_app(temporary)
    gc.freeze()
    gc.enable()
    server = uvicorn.Server(
        uvicorn.Config(app, log_level="error", lifespan="on", timeout_graceful_shutdown=2)
    )
    migrating = filelock.FileLock(home / "graphtide-start.lock", thread_local=False)

    def supervise() -> None:
        while not server.started:
            time.sleep(0.05)
        migrating.release()
        os.read(sys.stdin.fileno(), 1)
        server.should_exit = True
        time.sleep(15)
        os._exit(1)

    migrating.acquire()
    threading.Thread(target=supervise, daemon=True).start()
    asyncio.run(server.serve([listener]))
    # Unloading the server's modules would only keep the parent waiting.
    os._exit(0 if server.started else 1)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2] == "temporary")
