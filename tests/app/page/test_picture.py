import random
import re
from itertools import combinations

import pytest
from browsing import drawn, expect, labels, node, press, saved, shows, type_in
from picture_truth import faults_of

import mcid
from mcid.api.loading import diagram_of

NAMES = ["age", "sex", "smoking", "diet", "exercise", "body mass index", "diabetes", "statin", "lipids", "stroke"]
# As the keyboard does it, in one call.
DRAW = """edges => edges.flat().forEach((name) => document.querySelector(`.node[data-key="${name}"]`)
  .dispatchEvent(new KeyboardEvent("keydown", {key: "Enter", bubbles: true})))"""
# The geometry needs no answer, and working one out for each edit would take most of the time.
UNANSWERED = """() => {
  const real = fetch;
  globalThis.fetch = (path, ...rest) => /plan|paths|text/.test(path) ? new Promise(() => {}) : real(path, ...rest);
}"""


def drag(page, name, x, y):
    node(page, name).hover(force=True)
    page.mouse.down()
    page.mouse.move(x, y, steps=2)
    page.mouse.up()


def middle(page, name):
    box = node(page, name).bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_variables_added_by_name_show_their_own_graph(page):
    page.evaluate(UNANSWERED)
    press(page, "New")
    for name in NAMES:
        type_in(page, "Name of a new variable", name)
    chance, count = random.Random(3), 0
    for tool, edges in (("Draw a cause →", 24), ("Draw a hidden confounder ↔", 6)):
        press(page, tool)
        page.evaluate(DRAW, chance.sample(list(combinations(NAMES, 2)), edges))
        count += edges
    boxes, edges = drawn(page)
    assert (len(boxes), len(edges), faults_of(boxes, edges)) == (10, count, [])

    press(page, "Select and move")
    place, bystander = middle(page, "sex"), middle(page, "stroke")
    drag(page, "age", *place)
    assert faults_of(*drawn(page)) == []
    assert middle(page, "age") == pytest.approx(place, abs=1.5)
    drag(page, "age", 30, 110)
    assert (middle(page, "age"), middle(page, "stroke")) == (
        pytest.approx((30, 110), abs=1.5),
        pytest.approx(bystander),
    )
    assert node(page, "age").bounding_box()["x"] < 0
    press(page, "Fit")
    assert node(page, "age").bounding_box()["x"] > 0


def test_an_edge_that_can_only_wriggle_along_another_is_owned_up_to(page):
    places = {"A": "0,0", "B": "1,0", "C": "2,0", "D": "3,0", "E": "4,0", "F": "2,1", "G": "2,2", "H": "2,-1"}
    edges = "A -> {B C D E} B -> {C D E} C -> {D F G} D -> E H -> {C F G} F -> {E G} G -> E A <-> {B E} B <-> D H <-> G"
    text = "dag { " + " ".join(f'{name} [pos="{place}"]' for name, place in places.items()) + f" {edges} }}"
    page.locator("#file").set_input_files({"name": "a.dagitty", "mimeType": "", "buffer": text.encode()})
    shows(page, "#legend", "crowded")


def test_published_diagrams_show_their_own_graph(public_graphs, page):
    page.evaluate(UNANSWERED)
    paths = [path for path in sorted(public_graphs.glob("*/*.dagitty*")) if path.stem != "didelez2010"]  # refused
    assert len(paths) > 10
    for path in paths:
        diagram = diagram_of(path)
        page.locator("#file").set_input_files(path)
        count = len(diagram.directed) + len(diagram.bidirected)
        page.wait_for_function("count => document.querySelectorAll('.edge').length === count", arg=count)
        boxes, edges = drawn(page)
        assert (set(boxes), faults_of(boxes, edges)) == (set(diagram.names()), []), path.name


def test_the_paths_and_a_set_of_ones_own(page):
    expect(page.locator(".edge.biasing")).to_have_count(5)
    assert labels(page, ".edge.causal") == ["tutoring → grades"]
    assert labels(page, ".node.adjusted") == ["income measure, adjust"]
    expect(page.locator("#legend")).to_contain_text("biasing path")
    expect(page.locator(".edge.biasing .beads")).to_have_count(5)
    press(page, "Try adjusting")
    node(page, "income").click(force=True)
    expect(page.locator("#verdict")).to_contain_text("leaves open the path tutoring ← voucher ← ambition → grades")
    assert labels(page, ".edge.biasing") == ["ambition → grades", "ambition → voucher", "voucher → tutoring"]
    node(page, "voucher").click(force=True)
    expect(page.locator("#verdict")).to_contain_text(
        "opens the path tutoring ↔ voucher ← ambition → grades, at voucher"
    )
    assert labels(page, ".edge.at-fault") == ["ambition → grades", "ambition → voucher", "voucher ↔ tutoring"]
    node(page, "ambition").click(force=True)
    expect(page.locator("#verdict")).to_contain_text("only if the latent ambition can be measured")
    expect(page.locator(".edge.biasing")).to_have_count(0)


def test_the_sized_plan_is_the_one_study(page, tmp_path):
    """Its instrument makes it another plan than that of `solve`, which randomises tutoring."""
    page.get_by_role("button", name="grades ↔ tutoring").first.click()
    type_in(page, "Share of yes of tutoring", "40%")
    page.locator("#further-title").click()
    page.get_by_label("Consider instruments").check()
    page.get_by_label("Of the instrument").select_option("voucher")
    page.locator("#target-value").fill("0.1")
    type_in(page, "Take-up", 0.6)
    problem = mcid.load("tutoring", edges=["grades <-> tutoring"], binary={"tutoring": 0.4})
    sizing = mcid.size(problem, error=0.1, take_up={"voucher": 0.6})
    shows(page, "#plan", f"Run an experiment with {sizing.plans[0].tables[0]['rows']:,} participants")
    assert labels(page, ".node.assigned") == ["voucher randomise, instrument"]
    shows(page, "#risks", f"break the plan: {len(mcid.assumptions(problem, plan=sizing).fatal)}.")
    assert not re.search(r"--|[{}]|Table 1", page.inner_text("#answers"))
    assert "instrument voucher" in saved(page, "Protocol", tmp_path).read_text()
    assert saved(page, "PNG", tmp_path).read_bytes().startswith(b"\x89PNG")
