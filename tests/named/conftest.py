import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest


class Handler(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.server.asked.append(self.path)
        body = self.server.files.get(self.path)
        headers = self.server.headers(body or b"")
        if body is None:
            headers["X-Error-Code"] = self.server.missing(self.path)
        status = 404 if body is None else 200
        self.send_response(self.server.statuses.pop(0) if self.server.statuses else status)
        for name, value in (headers | {"Content-Length": len(body or b"")}).items():
            self.send_header(name, str(value))
        self.end_headers()
        return body or b""

    def do_GET(self):
        body = self.do_HEAD()
        self.wfile.write(body[: len(body) // 2] if self.server.cut_off else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    """Serves its ``files`` on loopback, and stands in for every host that cws downloads from."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as served:
        served.files, served.asked, served.cut_off = {}, [], False
        served.statuses = []  # The next requests get these, whatever they ask for.
        monkeypatch.setattr("cws.named.fetch._PAUSES", (0, 0))
        served.headers, served.missing = lambda body: {}, lambda path: ""
        for name in ("CWS_MIRROR", "HF_ENDPOINT"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{served.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("CWS_CACHE", str(tmp_path / "cache"))
        monkeypatch.delenv("CWS_DATA", raising=False)
        threading.Thread(target=served.serve_forever, args=[0.01], daemon=True).start()
        yield served
        served.shutdown()
