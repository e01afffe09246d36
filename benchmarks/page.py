"""From an edit on the page to its new plan, in Chromium: python benchmarks/page.py"""

import statistics
import sys
import tempfile
from pathlib import Path

from measure import heading, row

import mcid

# The time from a changed cost until the plan is drawn anew.
EDIT = """cost => new Promise(done => {
  const field = document.querySelector('[aria-label^="Cost of"]'), started = performance.now();
  new MutationObserver((_, watch) => {
    watch.disconnect();
    requestAnimationFrame(() => done((performance.now() - started) / 1000));
  }).observe(document.getElementById("plan"), {childList: true});
  field.value = cost;
  field.dispatchEvent(new Event("change"));
})"""


def main():
    from serving import LAPTOP, chromium, served

    heading("An edit to 20 variables, 20 times", "diagram", "median (s)", "slowest (s)")
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        for prices in ({}, {"prices": 10}):
            for seed in (1, 2, 3):
                mcid.convert(
                    mcid.generate("er", n=20, p=0.2, q=0.1, seed=seed, **prices), path := Path(folder, "g.json")
                )
                with served(path) as server:
                    page = browser.new_page(viewport=LAPTOP)
                    page.goto(server.address)
                    page.wait_for_selector("#plan .lead")
                    seconds = [page.evaluate(EDIT, 101 + k) for k in range(20)]
                    page.close()
                row(f"seed {seed}, {'priced' if prices else 'no prices'}", statistics.median(seconds), max(seconds))


if __name__ == "__main__":
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    main()
