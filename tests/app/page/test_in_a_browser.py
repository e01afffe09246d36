import shlex

import pytest
from browsing import expect, node, paste, press, saved, type_in

import mcid


def test_the_tutoring_example_from_nothing(page):
    example = mcid.load("tutoring").to_dict()
    press(page, "New")
    for name in example["nodes"]:
        type_in(page, "Name of a new variable", name)
    press(page, "Draw a cause →")
    for cause, effect in example["directed"]:
        node(page, cause).drag_to(node(page, effect), force=True)
    press(page, "Draw a hidden confounder ↔")
    for name in example["bidirected"][0]:
        node(page, name).click(force=True)
    expect(page.locator("#plan")).to_contain_text("Mark a treatment")
    for name, role in (("tutoring", "treatment"), ("grades", "outcome"), ("ambition", "latent")):
        page.get_by_label(f"Role of {name}").select_option(role)
    for key, label in (("costs", "Cost"), ("measure_costs", "Price")):
        for name, value in example[key].items():
            type_in(page, f"{label} of {name}", value)
    press(page, "Budget and limits")
    type_in(page, "Any other intervention", "inf")
    for words in ("Total cost 15", "Randomise voucher", "Adjust for income", "2. cost 65"):
        expect(page.locator("#plan")).to_contain_text(words)
    expect(page.locator(".node.assigned")).to_have_attribute("aria-label", "voucher randomise")
    press(page, "Text")
    assert "income -> grades" in page.locator("#text").input_value()


@pytest.mark.parametrize("source", ["published", "ours"])
def test_a_pasted_diagram_and_planning_for_one_risk(page, source, request):
    text = "dag { X [exposure] Y [outcome] Z -> {X Y} X -> Y }"
    if source == "published":
        text = (request.getfixturevalue("public_graphs") / "dagitty" / "shrier2008.dagitty").read_text()
    paste(page, text)
    expect(page.locator("#plan")).to_contain_text("No experiment is needed")
    edge = page.locator(".risk button").first
    expect(page.locator("#risks")).to_contain_text("break the plan: 1.")
    edge.hover()
    expect(page.locator("#feared path")).to_have_count(1)
    edge.click()
    expect(page.locator("#plan")).to_contain_text("Run 1 experiment")
    press(page, "Undo")
    expect(page.locator("#plan")).to_contain_text("No experiment is needed")
    assert page.locator("#text").input_value() == text


def test_size_save_reload_and_reopen(page, run, tmp_path):
    press(page, "Edges")
    type_in(page, "Coefficient of tutoring → grades", 0.3)
    page.locator("#target-kind").select_option("power")
    type_in(page, "Cost of a participant", 20)
    expect(page.locator("#size img")).to_be_visible()
    tables, command = page.locator("#size .lead").inner_text(), page.locator("#size code").inner_text()
    instance = saved(page, "Instance", tmp_path)
    assert tables in run(*shlex.split(command)[1:]).out
    assert mcid.load(saved(page, "dagitty text", tmp_path)).to_dict()["coefficients"] == [
        ["tutoring", "->", "grades", 0.3]
    ]
    assert "<svg" in saved(page, "Picture", tmp_path).read_text()
    protocol = saved(page, "Protocol", tmp_path).read_text()
    assert all(words in protocol for words in ("Total cost 15", "also record commute", tables))
    page.reload()
    expect(page.locator("#size .lead")).to_have_text(tables)
    press(page, "New")
    expect(page.locator(".node")).to_have_count(0)
    page.locator("#file").set_input_files(instance)
    expect(page.locator("#size .lead")).to_have_text(tables)


@pytest.mark.parametrize("name", ["<img src=x onerror=alert(1)>", "__proto__"])
def test_names_stay_text(page, name, tmp_path):
    type_in(page, "Name of voucher", name)
    expect(page.locator("#plan")).to_contain_text(f"Randomise {name if name[0] == '_' else repr(name)}")
    type_in(page, "Cost of a participant", 20)
    expect(page.locator("#size")).to_contain_text(name)
    expect(page.locator("#risks")).to_contain_text(name)
    expect(page.locator("img")).to_have_count(1)
    assert "<img src=x" not in saved(page, "Protocol", tmp_path).read_text()
    press(page, "Text")
    page.locator("#text").fill(page.locator("#text").input_value().replace('cost="10"', 'cost="11"'))
    expect(page.locator("#plan")).to_contain_text("It costs 36 for each participant")


def test_a_cycle_and_bad_text_lose_nothing(page):
    press(page, "Draw a cause →")
    node(page, "grades").drag_to(node(page, "income"), force=True)
    expect(page.locator("#plan")).to_contain_text("directed cycle")
    press(page, "Undo")
    paste(page, "dag { X -> ")
    expect(page.locator("#messages .error")).to_contain_text("ine 1")
    page.reload()
    expect(page.locator("#messages .error")).to_be_visible()
    expect(page.locator("#text")).to_have_value("dag { X -> ")
    expect(page.locator(".node")).to_have_count(6)


def test_limits_and_forbidden_variables(page):
    page.get_by_label("Forbid voucher").check()
    expect(page.locator("#plan")).to_contain_text("Total cost 65")
    press(page, "Budget and limits")
    type_in(page, "Budget for the plan", 50)
    expect(page.locator("#plan")).to_contain_text("The least limit that would do is 65")


def test_by_keyboard_alone(page):
    def on(name, *keys):
        page.locator(f'.node[data-key="{name}"]').focus()
        for key in keys:
            page.keyboard.press(key)

    before = page.locator('.node[data-key="income"]').get_attribute("transform")
    on("income", "ArrowRight", "ArrowRight")
    expect(page.locator(".node:focus")).not_to_have_attribute("transform", before)
    width = node(page, "income").bounding_box()["width"]
    on("income", "+")
    assert node(page, "income").bounding_box()["width"] == pytest.approx(1.3 * width, rel=0.05)
    page.get_by_role("button", name="Draw a cause →").press("Enter")
    on("commute", "Enter")
    on("grades", "Enter")
    expect(page.locator("#plan")).to_contain_text("Total cost 17")
    on("commute", "Delete")
    expect(page.locator("#plan")).to_contain_text("5 variables")
    page.keyboard.press("Control+z")
    expect(page.locator("#plan")).to_contain_text("Total cost 17")
    page.get_by_label("Price of income").fill("6")
    page.keyboard.press("Tab")
    expect(page.locator("#plan")).to_contain_text("Total cost 18")
    expect(page.get_by_label("Spread of income")).to_be_focused()
