"""`mcid serve` as a process of its own, and a browser to look at it."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from typing import NamedTuple

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
LAPTOP = {"width": 1366, "height": 768}


class Served(NamedTuple):
    process: subprocess.Popen
    address: str
    port: int

    def complaints(self):
        """What it has printed on standard error since this was last asked."""
        os.set_blocking(self.process.stderr.fileno(), False)
        return (self.process.stderr.buffer.read() or b"").decode()


@contextmanager
def served(*arguments, **settings):
    command = [sys.executable, "-m", "mcid", "serve", "--port", "0", "--no-browser", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **settings) as process:
        try:
            line = process.stdout.readline()
            assert line, process.stderr.read()
            address = line.split()[4]
            yield Served(process, address, int(address.strip("/").rpartition(":")[2]))
        finally:
            process.send_signal(signal.SIGTERM)
            process.wait(20)


class Forwarder:
    """Another port that leads to a server, as with ssh -L. While it leads to None, the server seems stopped."""

    def __init__(self, server):
        self._listening, self._open, self._server = socket.create_server(("127.0.0.1", 0)), [], server
        self.address = f"http://127.0.0.1:{self._listening.getsockname()[1]}/"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while near := self._listening.accept()[0]:
                if self._server is None:
                    near.close()
                    continue
                far = socket.create_connection(("127.0.0.1", self._server.port))
                self._open += [near, far]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._copy, args=ends, daemon=True).start()

    def _copy(self, source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                sink.sendall(data)
        self._end(sink)

    def _end(self, connection):
        with suppress(OSError), connection:
            connection.shutdown(socket.SHUT_RDWR)

    def lead_to(self, server):
        self._server = server
        while self._open:
            self._end(self._open.pop())

    def close(self):
        self.lead_to(None)
        self._end(self._listening)


def browser_path():
    return next(filter(None, map(shutil.which, BROWSERS)), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=browser_path())
        yield browser
        browser.close()
