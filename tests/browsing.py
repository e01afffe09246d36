"""Using the page in a browser. A module that imports this is skipped where there is none."""

import os
from pathlib import Path

import pytest
from serving import browser_path

if not os.environ.get("MCID_NEEDS_BROWSER"):
    pytest.importorskip("tornado")
    pytest.importorskip("playwright")
    if not browser_path():
        pytest.skip("the page is tested in Chromium, and there is none on the path", allow_module_level=True)

from playwright.sync_api import expect

expect.set_options(timeout=20_000)

PICTURE = """() => [
  Object.fromEntries([...document.querySelectorAll(".node")].map((node) => {
    const [{e, f}, {width, height}] = [node.transform.baseVal[0].matrix, node.querySelector("rect").getBBox()];
    return [node.dataset.key, [e, f, width, height]];
  })),
  [...document.querySelectorAll(".edge")].map((edge) => {
    const [[tail, , head], course] = [JSON.parse(edge.dataset.key), edge.querySelector(".line").getAttribute("d")];
    return [tail, head, course.slice(1).split("L").map((point) => point.split(",").map(Number))];
  }),
]"""


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def type_in(page, label, value):
    page.get_by_label(label, exact=True).fill(str(value))
    page.get_by_label(label, exact=True).press("Enter")


def node(page, name):
    return page.locator(".node").filter(has=page.locator("title").get_by_text(name, exact=True)).locator("rect").first


def paste(page, text):
    press(page, "Text")
    page.locator("#text").fill(text)


def saved(page, button, folder):
    with page.expect_download() as started:
        press(page, button)
    started.value.save_as(path := Path(folder, started.value.suggested_filename))
    return path


def field(page, label):
    return page.get_by_label(label, exact=True)


def shows(page, selector, words):
    """In an answer that is not dimmed."""
    page.locator(f"{selector}:not(.stale)", has_text=words).wait_for(state="attached")


def append(page, text):
    """An edit, where `paste` replaces it all: before the closing brace."""
    press(page, "Text")
    expect(page.locator("#text")).to_be_editable()
    page.locator("#text").evaluate(
        "box => { box.focus(); box.selectionStart = box.selectionEnd = box.value.lastIndexOf('}') }"
    )
    page.keyboard.insert_text(text)


def drawn(page):
    """The boxes and the edges, as `picture_truth.faults_of` takes them."""
    return page.evaluate(PICTURE)


def labels(page, selector):
    return sorted(page.locator(selector).evaluate_all("all => all.map((each) => each.ariaLabel)"))
