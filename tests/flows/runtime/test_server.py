import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from prefect.settings import PREFECT_API_URL, temporary_settings

from graphtide import InputError
from graphtide.flows.runtime.progress import Progress
from graphtide.flows.runtime.server import prefect_api


@pytest.mark.parametrize(("status", "words"), [(401, "PREFECT_API_AUTH_STRING"), (404, "ends in /api")])
def test_a_server_that_refuses_us_is_bad_configuration(status, words):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            # As in Prefect's server, the health check needs no credentials.
            self.send_response(200 if status == 401 and self.path == "/api/health" else status)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        with (
            temporary_settings({PREFECT_API_URL: f"http://127.0.0.1:{server.server_port}/api"}),
            pytest.raises(InputError, match=words),
            prefect_api(Progress()),
        ):
            pass
        server.shutdown()
