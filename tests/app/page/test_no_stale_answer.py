"""What is not dimmed is what the public functions say."""

import json
import random
import re

from browsing import append, expect, field, paste, press, saved, shows, type_in

import mcid
from mcid.graphs.errors import joined
from mcid.views.everyday import Everyday
from mcid.views.text import sentence

SEED = 1
# All at one moment. What is dimmed is null.
ON_VIEW = """() => {
  const all = (selector, read) => [...document.querySelectorAll(selector)].map(read);
  const live = (id, value) => document.querySelector(`#${id}.stale`) ? null : value;
  const text = (selector) => document.querySelector(selector).innerText;
  const value = (id) => document.getElementById(id).value;
  return {
    plan: live("plan", text("#plan")),
    size: live("size", text("#size")),
    risks: live("risks", [...new Set(all(".risk button", (each) => each.textContent))]),
    assigned: document.querySelector(".stale-plan") ? null : all(".node.assigned", (each) => each.dataset.key),
    target: document.getElementById("unsize").hidden ? null : {
      [value("target-kind")]: value("target-value"), dropout: value("target-dropout") || 0,
    },
  };
}"""
TEXTS = [
    "dag { tutoring [exposure] grades [outcome] ambition [latent] voucher -> tutoring -> grades income -> tutoring\n"
    "income -> grades ambition -> {voucher grades} commute -> {tutoring grades} }",
    'dag { default_cost="inf" X [exposure,cost=9] Y [outcome] Z [cost=2] W Z -> X -> Y W -> {X Y} Z <-> X Z <-> Y }',
]


def test_a_size_follows_its_target_and_its_costs(page):
    def people(**target):
        (table,) = mcid.size(mcid.load("tutoring", participant_cost=target.pop("cost")), **target).plans[0].tables
        return f"{table['rows']:,} participants"

    type_in(page, "Cost of a participant", 20)
    shows(page, "#size", people(cost=20, error=0.05))
    page.locator("#target-value").fill("0.03")
    assert page.locator(".stale").count() == 3
    field(page, "Cost of a participant").fill("30")
    page.locator("#target-existing").fill("100")
    page.keyboard.press("Tab")
    shows(page, "#size", people(cost=30, error=0.03, existing=100))
    shows(page, "#plan", people(cost=30, error=0.03, existing=100))
    press(page, "New")
    expect(page.locator("#target-existing")).to_have_value("")
    press(page, "Undo")
    expect(page.locator("#target-existing")).to_have_value("100")


def require_true(view, problem):
    sizing, unsized = None, "Give a target"
    try:
        if view["target"]:
            sizing, unsized = mcid.size(problem, **view["target"]), "No plan meets"
    except mcid.InputError as error:
        unsized = sentence(Everyday([]).words(str(error)))
    if sizing and sizing.plans:
        plan, risks = sizing.plans[0], mcid.assumptions(problem, plan=sizing)
        experiments = [table["experiment"] for table in plan.tables if table["experiment"]]
        size = f"{sum(table['rows'] for table in plan.tables):,} participants"
        words = [f"Measure {joined(table['record'])}." for table in plan.tables]
        words += [f"{table['cost']:,} in all" for table in plan.tables if plan.cost]
    else:
        plan, risks = mcid.solve(problem), mcid.assumptions(problem)
        experiments, size = plan.experiments, unsized
        words = [f"Measure {name}\t" for name in plan.measure]
        words += ["There is no plan"] if plan.cost is None else [f"Total cost {plan.cost} "] if plan.cost else []
    edges = [*(each["edge"] for each in risks.fatal), *risks.changing]
    if view["plan"] is not None:
        assert re.findall(r"Randomise (.*?)[\t.]", view["plan"]) == list(map(joined, experiments))
        assert [each for each in words if each not in view["plan"]] == []
    assert view["size"] is None or view["size"].startswith(size)
    assert view["assigned"] is None or set(view["assigned"]) == set().union(*experiments)
    arrows = {f"{tail} {'→' if mark == '->' else '↔'} {head}" for tail, mark, head in edges}
    assert view["risks"] is None or set(view["risks"]) == arrows


def test_random_edits_pastes_undos_and_reloads(page, tmp_path):
    chance = random.Random(SEED)

    def on_a_variable(label, act):
        press(page, "Variables and costs")
        fields = page.locator(f'#variables [aria-label^="{label} "]:enabled')
        act(fields.nth(chance.randrange(fields.count())))

    def enter(control, value):
        control.fill(str(value))
        control.press("Tab")

    def plan_for_a_risk():
        if count := page.locator(".risk > button").count():
            page.locator(".risk > button").nth(chance.randrange(count)).click()

    actions = [
        lambda: on_a_variable("Cost of", lambda control: enter(control, chance.randint(1, 30))),
        lambda: on_a_variable("Price of", lambda control: enter(control, chance.randint(1, 30))),
        lambda: on_a_variable("Forbid", lambda control: control.click()),
        lambda: type_in(page, "Cost of a participant", chance.randint(5, 50)),
        lambda: enter(page.locator("#target-dropout"), chance.choice([0.1, 0.3])),
        lambda: append(page, f"\nnew{chance.randrange(100)}\n"),
        *(lambda text=text: paste(page, text) for text in TEXTS),
        plan_for_a_risk,
        *[lambda: press(page, "Undo")] * 2,
        page.reload,
    ]
    plans, sized = set(), 0
    for action in chance.sample(actions, len(actions)):
        action()
        views = [page.evaluate(ON_VIEW)]
        for part in ("plan", "risks"):
            shows(page, f"#{part}", "")
            views.append(page.evaluate(ON_VIEW))
        problem = mcid.load(json.loads(saved(page, "Instance", tmp_path).read_text()))
        for view in {json.dumps(view): view for view in views if view["plan"] or view["risks"]}.values():
            require_true(view, problem)
        plans.add(views[-1]["plan"])
        sized += views[-1]["size"][0].isdigit()
    assert len(plans) > 5
    assert 0 < sized < len(actions)


def test_a_take_up_stays_with_its_variable_and_no_other_study_is_saved_in_silence(page):
    problem = {"treatment": "X", "outcome": "Y", "binary": {"Z": 0.5, "X": 0.4}, "participant_cost": 1}
    instance = mcid.load("Z -> X -> Y  S -> X  X <-> Y", **problem).to_dict()
    page.locator("#file").set_input_files({"name": "a.json", "mimeType": "", "buffer": json.dumps(instance).encode()})
    page.get_by_label("Role of Z").wait_for()
    page.locator("#further-title").click()
    page.get_by_label("Consider instruments").check()
    type_in(page, "Take-up", 0.6)
    expect(page.get_by_label("Of the instrument")).to_have_value("Z")
    page.get_by_role("button", name="Z → Y").first.click()
    shows(page, "#plan", "This is the plan without one")
    press(page, "Protocol")
    shows(page, "#messages", "there is no size")
