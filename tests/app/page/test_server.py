import asyncio
import base64
import http.client
import json
import os
import signal
import time
from contextlib import closing

import psutil
import pytest
from serving import served

import mcid

pytest.importorskip("tornado")


@pytest.fixture
def server(server_of_a_file):
    return server_of_a_file


def connect(server):
    return closing(http.client.HTTPConnection("127.0.0.1", server.port, timeout=30))


def ask(server, question, request, **headers):
    with connect(server) as connection:
        connection.request(
            "POST", f"/api/{question}", json.dumps(request), {"Content-Type": "application/json"} | headers
        )
        response = connection.getresponse()
        return response.status, json.loads(response.read())


def test_it_listens_on_loopback_alone(server):
    listening = [each.laddr for each in psutil.Process(server.process.pid).net_connections() if each.status == "LISTEN"]
    assert listening == [("127.0.0.1", server.port)]


def test_only_its_own_page_is_answered(server):
    request = {"example": "bow"}
    assert ask(server, "open", request, Origin=server.address.rstrip("/"))[0] == 200
    for headers in (
        {"Host": f"elsewhere.invalid:{server.port}"},
        {"Origin": "http://elsewhere.invalid"},
        {"Origin": "null"},
        {"Host": "localhost.elsewhere.invalid"},
        {"Host": "127.0.0.1.elsewhere.invalid:9000", "Origin": "http://127.0.0.1.elsewhere.invalid:9000"},
        {"Origin": "http://127.0.0.1:9000"},
        {"Host": "localhost:9000", "Origin": server.address.rstrip("/")},
    ):
        assert ask(server, "open", request, **headers)[0] == 403
    assert ask(server, "open", request, **{"Content-Type": "text/plain"})[0] == 415
    for path, headers in [
        ("/", {"Host": "elsewhere.invalid"}),
        ("/api/start", {"Host": "x.invalid"}),
        ("/../server.py", {}),
    ]:
        with connect(server) as connection:
            connection.request("GET", path, headers=headers)
            assert connection.getresponse().status == 403


@pytest.mark.parametrize("host", ["localhost:9000", "127.0.0.1:9000", "[::1]:9000", "localhost"])
def test_a_forwarded_port_is_still_this_machine(server, host):
    assert ask(server, "open", {"example": "bow"}, Host=host, Origin=f"http://{host}")[0] == 200


def test_a_request_that_is_dropped_just_as_its_work_ends_prints_nothing(caplog):
    from tornado import httpserver, netutil, web

    from mcid.page.server import Ask

    class Dropped(Ask):
        def initialize(self):
            self.settings["workers"] = self

        async def answer(self, question, body):
            self.request.connection.stream.close()
            return {}

        def on_finish(self):
            asyncio.get_running_loop().call_later(0.05, self.settings["done"].set)

    async def once():
        (listening,), done = netutil.bind_sockets(0, "127.0.0.1"), asyncio.Event()
        server = httpserver.HTTPServer(web.Application([("/(plan)", Dropped)], done=done))
        server.add_socket(listening)
        with closing(http.client.HTTPConnection(*listening.getsockname())) as connection:
            connection.request("POST", "/plan", "{}", {"Content-Type": "application/json"})
            await asyncio.wait_for(done.wait(), 20)
        server.stop()

    asyncio.run(once())
    assert caplog.text == ""


def test_text_is_never_a_path(server, write):
    path = str(
        write(
            "private.json", {"directed": [["private_a", "private_b"]], "treatment": "private_a", "outcome": "private_b"}
        )
    )
    for question, request in [
        ("read", {"text": path, "instance": {}}),
        ("read", {"text": "tutoring", "instance": {}}),
        ("open", {"example": path.removesuffix(".json")}),
        ("open", {"name": path, "content": base64.b64encode(path.encode()).decode()}),
        ("plan", {"instance": path}),
        ("plan", {"instance": {"directed": [["a", "b"]], "costs": path}}),
        ("size", {"instance": mcid.load("bow").to_dict(), "target": {"plan": path}}),
        ("size", {"instance": mcid.load("bow").to_dict(), "target": {"error": 1, "pilot": path}}),
        ("risks", {"instance": mcid.load("bow").to_dict(), "sizing": path}),
    ]:
        reply = ask(server, question, request)[1]
        assert "private_a" not in str(reply)
        assert "voucher" not in str(reply)
        assert "sizing" not in request or reply["error"].startswith("expected an object")
        assert "target" not in request or reply["error"].startswith("unknown key")
        assert not reply.get("error", "").startswith("mcid failed")


def test_what_is_too_large_is_refused(server):
    with connect(server) as connection:
        connection.request(
            "POST", "/api/read", headers={"Content-Type": "application/json", "Content-Length": "3000000"}
        )
        assert connection.getresponse().status == 400
    text = " -> ".join(f"v{i}" for i in range(200))
    assert "150 variables" in ask(server, "read", {"text": text, "instance": {}})[1]["error"]


def test_a_dropped_request_ends_its_work(server):
    def workers():
        return [worker for helper in psutil.Process(server.process.pid).children() for worker in helper.children()]

    def wait_until(condition, seconds):
        deadline = time.monotonic() + seconds
        while not condition() and time.monotonic() < deadline:
            time.sleep(0.02)
        return condition()

    slow = {"instance": mcid.load("tutoring", participant_cost=1).to_dict(), "target": {"error": 0.1}}
    assert wait_until(lambda: not workers(), 10)
    with connect(server) as connection:
        connection.request("POST", "/api/size", json.dumps(slow), {"Content-Type": "application/json"})
        assert wait_until(workers, 10)
        (worker,) = workers()
        worker.suspend()  # so that it cannot end by itself
    assert wait_until(lambda: not workers(), 10)


def test_a_port_in_use_and_no_plugin(server, run):
    ran = run("serve", "--port", server.port, "--no-browser")
    assert (ran.code, "is in use" in ran.err) == (2, True)
    with pytest.raises(SystemExit):
        run("serve", "--plugin", "x.py")


def test_ctrl_c_ends_it_cleanly():
    with served(start_new_session=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as server:
        helpers = psutil.Process(server.process.pid).children(recursive=True)
        os.killpg(server.process.pid, signal.SIGINT)
        assert server.process.communicate(timeout=20) == ("", "")
        assert server.process.returncode == 0
        alive = psutil.wait_procs(helpers, 1)[1]
        assert all(each.status() == psutil.STATUS_ZOMBIE for each in alive)
