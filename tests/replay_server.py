"""A loopback server that replays the portal's saved files, and fails on request.

with ReplayServer(real_data) as server:
    server.fail(status(503), cut_off)  # the next two requests
    download("portal", base_url=server.url)
"""

import gzip
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

PAGE = "/information/"
ARCHIVE = "/covid19-russia/timeseries.json"


def region_path(portal_code):
    return f"/covid_data.json?do=region_stats&code={portal_code}"


class ReplayServer:
    """`files` maps a path to its content and may be changed; `requests` lists path and headers."""

    def __init__(self, real_data):
        saved = {
            PAGE: "information_2023-10-24.html",
            ARCHIVE: "archive_timeseries.json",
            region_path("RU-TOM"): "region_stats_RU-TOM_2022-03-10.json",
            region_path("RU-TT"): "region_stats_RU-TT_2022-03-10.json",
        }
        self.files = {p: (real_data / "portal" / name).read_bytes() for p, name in saved.items()}
        self.requests = []
        self.closing = threading.Event()
        self._faults = []
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.replay = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *error):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()

    def fail(self, *faults):
        """Answer the next requests with these, one each."""
        self._faults.extend(faults)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        replay, path = self.server.replay, unquote(self.path)
        replay.requests.append((path, self.headers))
        content = replay.files.get(path, replay.files.get(path.split("?")[0]))
        usual = status(404) if content is None else whole
        answer = replay._faults.pop(0) if replay._faults else usual
        with suppress(ConnectionError):
            answer(self, content)

    def send(self, code, content, headers):
        self.send_response(code)
        for name, value in headers.items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *args):
        pass


def whole(handler, content):
    handler.send(200, content, {"Content-Length": len(content)})


def status(code, **headers):
    return lambda handler, _: handler.send(code, b"", {"Content-Length": 0, **headers})


def body(content, **headers):
    """Another content, with no length unless one is given."""
    return lambda handler, _: handler.send(200, content, headers)


def compressed(handler, content):
    handler.send(200, gzip.compress(content), {"Content-Encoding": "gzip"})


def cut_off(handler, content):
    handler.send(200, content[: len(content) // 2], {"Content-Length": len(content)})


def hang_up(handler, _):
    pass


def silence(handler, _):
    handler.server.replay.closing.wait()


def trickle(start):
    """`start`, and then a byte at a time for ever."""

    def answer(handler, _):
        handler.wfile.write(start)
        while not handler.server.replay.closing.wait(0.02):
            handler.wfile.write(b"1")

    return answer
