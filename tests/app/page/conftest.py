from contextlib import closing

import pytest
from serving import LAPTOP, Forwarder, chromium, served


@pytest.fixture(scope="package")
def plain_server():
    with served() as server:
        yield server


@pytest.fixture(scope="module")
def site(plain_server):
    """The browser ends with its module, since its driver holds the thread's event loop."""
    with chromium() as browser:
        yield plain_server, browser


@pytest.fixture(scope="package")
def server_of_a_file():
    with served("tutoring") as server:
        yield server


@pytest.fixture
def new_tab(site):
    """All in one browser. None may raise an error, open a dialog or ask anything of another host."""
    server, browser = site
    context, faults = browser.new_context(viewport=LAPTOP), []

    def opened(address=server.address):
        page, own = context.new_page(), (address, "data:", "blob:")
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request))
        page.goto(address)
        page.locator("#plan:not(.stale)").wait_for()
        return page

    yield opened
    context.close()
    assert (faults, server.complaints()) == ([], "")


@pytest.fixture
def page(new_tab):
    page = new_tab()
    assert "Total cost 15" in page.locator("#plan").inner_text()
    return page


@pytest.fixture
def forwarder(site):
    with closing(Forwarder(site[0])) as forwarding:
        yield forwarding
