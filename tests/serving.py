"""`mcid serve` as a process of its own, and a browser to look at it."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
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


def browser_path():
    return next(filter(None, map(shutil.which, BROWSERS)), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=browser_path())
        yield browser
        browser.close()
