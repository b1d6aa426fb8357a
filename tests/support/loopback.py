"""A file server on this machine that misbehaves on request.

with serve(folder) as server:
    server.faults["100.dat"] = ["cut", "wrong"]  # the next two replies; then all is well
    fetch(server.url)
    assert server.requests.count("100.dat") == 3
"""

import hashlib
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

MOVED = "moved/"
SLOW_SECONDS = 0.3


class Handler(BaseHTTPRequestHandler):
    """Faults: an HTTP status, alone or paired with a Retry-After, or one of `wrong`, `cut`,
    `redirect`, `loop`, `no_range`, `hang_up`, `slow` and `silent`.
    """

    def do_GET(self):
        server, asked = self.server, unquote(self.path).lstrip("/")
        start = int(self.headers.get("Range", "bytes=0-").removeprefix("bytes=").rstrip("-"))
        server.requests.append(asked)
        server.starts.append(start)
        waiting = server.faults.get(asked)
        fault = waiting.pop(0) if waiting else None
        file = (server.folder / asked.removeprefix(MOVED)).resolve()
        if fault == "slow":
            server.closing.wait(SLOW_SECONDS)
        if fault == "silent":
            server.closing.wait()
        elif fault == "hang_up":
            pass
        elif isinstance(fault, tuple):
            self.reply(fault[0], **{"Retry-After": fault[1]})
        elif fault in ("redirect", "loop"):
            self.reply(302, Location=self.path if fault == "loop" else f"/{MOVED}{self.path[1:]}")
        elif isinstance(fault, int):
            self.reply(fault)
        elif not (file.is_relative_to(server.folder) and file.is_file()):
            self.reply(404)
        else:
            self.send_file(file.read_bytes(), 0 if fault == "no_range" else start, fault)

    def send_file(self, whole, start, fault):
        if start and start >= len(whole):
            return self.reply(416)
        body = bytes(byte ^ 1 for byte in whole[start:]) if fault == "wrong" else whole[start:]
        span = {"Content-Range": f"bytes {start}-{len(whole) - 1}/{len(whole)}"} if start else {}
        self.reply(206 if start else 200, len(body), **span)
        with suppress(ConnectionError):
            self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    def reply(self, status, length=0, **headers):
        self.send_response(status)
        for name, value in {"Content-Length": length, **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    """`requests` has each path that was asked for, and `starts` the first byte wanted of it."""

    request_queue_size = 64

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), Handler)
        self.folder, self.url = folder.resolve(), f"http://127.0.0.1:{self.server_port}"
        self.faults, self.requests, self.starts = {}, [], []
        self.closing = threading.Event()


@contextmanager
def serve(folder):
    with Server(folder) as server:
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()


def checksums(folder):
    """The relative path and SHA-256 of every file below `folder`."""
    return [
        (file.relative_to(folder).as_posix(), hashlib.sha256(file.read_bytes()).hexdigest())
        for file in sorted(folder.rglob("*"))
        if file.is_file()
    ]
