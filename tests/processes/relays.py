"""Go-betweens on loopback: one that can fall silent, and a proxy with a path prefix."""

import http.client
import socket
import socketserver
import threading
from contextlib import closing, contextmanager, suppress
from http.server import BaseHTTPRequestHandler


@contextmanager
def _serving(handler):
    class Server(socketserver.ThreadingTCPServer):
        daemon_threads = True

    with Server(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,)).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


class Silence:
    """Which connections are swallowed: none, those open now, or all."""

    def __init__(self):
        self.opened, self.below = 0, 0

    def fall_on_open_connections(self):
        self.below = self.opened

    def fall(self):
        self.below = float("inf")


@contextmanager
def relay(port):
    """Its port, and its `Silence`. It goes on accepting and acknowledging while silent."""
    silence = Silence()

    def pump(source, target, number):
        with suppress(OSError):
            while data := source.recv(65536):
                if number >= silence.below:
                    target.sendall(data)
            target.shutdown(socket.SHUT_WR)

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            number, silence.opened = silence.opened, silence.opened + 1
            with socket.create_connection(("127.0.0.1", port)) as far:
                back = threading.Thread(target=pump, args=(far, self.request, number), daemon=True)
                back.start()
                pump(self.request, far, number)
                back.join()

    with _serving(Handler) as own_port:
        yield own_port, silence


@contextmanager
def prefix_proxy(port, prefix, *, strips, tells):
    """Its address. Like nginx by default, it replaces `Host`."""

    class Handler(BaseHTTPRequestHandler):
        def forward(self):
            if not self.path.startswith(prefix):
                self.send_error(404)
                return
            path = (self.path.removeprefix(prefix) or "/") if strips else self.path
            headers = {name: value for name, value in self.headers.items() if name != "Host"}
            headers |= {"X-Forwarded-Prefix": prefix} if tells else {}
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as far:
                far.request(self.command, path, body, headers)
                response = far.getresponse()
                self.send_response_only(response.status)
                for header in response.getheaders():
                    self.send_header(*header)
                self.end_headers()
                with suppress(OSError):
                    self.wfile.write(response.read())

        do_GET = do_POST = forward  # noqa: N815

        def log_message(self, *_):
            pass

    with _serving(Handler) as own_port:
        yield f"http://127.0.0.1:{own_port}{prefix}"
