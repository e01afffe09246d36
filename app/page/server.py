"""The server, which answers only a browser on this machine that came by a loopback name."""

import asyncio
import errno
import json
import re
import signal
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Any

from tornado import httpserver, iostream, netutil, web

from mcid.graphs.errors import InputError
from mcid.page.workers import Workers

LOOPBACK = "127.0.0.1"
THIS_MACHINE = re.compile(r"(localhost|127\.0\.0\.1|\[::1\])(:[0-9]{1,5})?")  # any port, since one may be forwarded
MAX_REQUEST_BYTES = 2_000_000
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


class Guarded(web.RequestHandler):
    def set_default_headers(self) -> None:
        for name, value in HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        """A foreign Host is another site's name pointed at this machine, and a foreign Origin is its script."""
        host = self.request.headers.get("Host", "")
        if not THIS_MACHINE.fullmatch(host) or self.request.headers.get("Origin") not in (None, f"http://{host}"):
            raise web.HTTPError(403, reason="Forbidden; only the page itself is answered, at localhost or 127.0.0.1")

    def write_error(self, status_code: int, **_: Any) -> None:
        self.finish({"error": f"the request was refused: {status_code} {self._reason}"})


class Files(Guarded, web.StaticFileHandler):
    def get_content_type(self) -> str:
        is_script = str(self.absolute_path).endswith(".js")  # some systems' own table calls that plain text
        return "text/javascript" if is_script else super().get_content_type()


class Start(Guarded):
    def get(self) -> None:
        self.finish(self.settings["start"])


class Ask(Guarded):
    _work: "asyncio.Task[dict[str, Any]] | None" = None

    async def post(self, question: str) -> None:
        if self.request.headers.get("Content-Type", "").partition(";")[0] != "application/json":
            raise web.HTTPError(415)
        self._work = asyncio.create_task(self.settings["workers"].answer(question, self.request.body))
        with suppress(asyncio.CancelledError, iostream.StreamClosedError):
            self.set_header("Content-Type", "application/json")
            await self.finish(json.dumps(await self._work))

    def on_connection_close(self) -> None:
        """The page drops a request when a newer edit makes it moot."""
        if self._work:
            self._work.cancel()


def serve(start: dict[str, Any], port: int, open_browser: bool) -> None:
    """Until Ctrl-C. `start` is what the page is first told."""
    with suppress(KeyboardInterrupt):
        asyncio.run(_serve(start, port, open_browser))


async def _serve(start: dict[str, Any], port: int, open_browser: bool) -> None:
    try:
        sockets = netutil.bind_sockets(port, LOOPBACK)
    except OSError as error:
        cause = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({error.strerror})"
        raise InputError(f"port {port} {cause}; give another with --port") from None
    port, workers, stop = sockets[0].getsockname()[1], Workers(), asyncio.Event()
    files = {"path": Path(__file__).with_name("static"), "default_filename": "index.html"}
    application = web.Application(
        [("/api/start", Start), ("/api/([a-z]+)", Ask), ("/(.*)", Files, files)],
        workers=workers,
        start=start | {"most_bytes": MAX_REQUEST_BYTES},
        log_function=lambda handler: None,
    )
    server = httpserver.HTTPServer(application, max_body_size=MAX_REQUEST_BYTES)
    server.add_sockets(sockets)
    with suppress(NotImplementedError):  # on Windows
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)
    try:
        await workers.answer("text", b'{"instance": {}}')  # the imports are paid for now, and not at the first edit
        print(f"The page is at http://{LOOPBACK}:{port}/ and Ctrl-C ends it.", flush=True)
        if open_browser:
            webbrowser.open(f"http://{LOOPBACK}:{port}/")
        await stop.wait()
    finally:
        server.stop()
        workers.end_all()
