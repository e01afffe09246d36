import base64
import html
import json
import re

import pytest
from support import ROOT

import mcid

pytest.importorskip("matplotlib")

TRIAL = {"binary": {"X": 0.5, "Y": 0.35}, "costs": {"X": 40}, "participant_cost": 25}
STUDIES = {
    "trial": (
        "X -> Y  X <-> Y",
        TRIAL,
        {"power": 0.8, "detect": -0.1, "cluster_size": 20, "icc": 0.05, "dropout": 0.1},
    ),
    "cohort": ("C -> {X Y}  X -> Y", {"binary": {"X": 0.3}, "spreads": {"Y": 12}}, {"power": 0.9, "detect": 3}),
    "proxy": ("Z -> X -> Y  Z <-> {X Y}", {"costs": {"Z": 2}, "participant_cost": 3}, {"error": 0.05}),
    "offer": ("Z -> X -> Y  Y <-> {X Z}", {"costs": {"Z": 2}}, {"rows": 900, "detect": 0.4, "take_up": 0.6}),
}


def visible(path):
    page = path.read_text(encoding="utf-8")
    return html.unescape(re.sub(r"(?s)<(script|style).*?</\1>|<[^>]*>", " ", page))


def pictured(path):
    svg = base64.b64decode(re.search(r'base64,([^"]+)', path.read_text(encoding="utf-8"))[1]).decode()
    return re.findall(r">([^<]+)</text>", svg)


@pytest.mark.parametrize("name", STUDIES)
def test_each_number_is_the_plans_and_the_work_can_be_repeated(name, tmp_path):
    text, stated, settings = STUDIES[name]
    bare, path = mcid.load(text, treatment="X", outcome="Y"), tmp_path / "protocol.html"
    sizing = mcid.size(mcid.load(text, treatment="X", outcome="Y", **stated), **settings)
    sizing.save(tmp_path / "plan.json")
    mcid.protocol(bare, path, plan=tmp_path / "plan.json")
    (table,), (slope,), words = sizing.plans[0].tables, sizing.plans[0].slopes, visible(path)
    methods = words[words.index("For the methods section") : words.index("Analysis")]
    counts = [table["rows"], *table.get("arms", ()), *(table[key] for key in ("clusters", "analysed") if key in table)]
    assert all(f"{count:,}" in methods for count in counts)
    assert f"{slope['error']:.3g}" in methods
    assert "power" not in slope or f"{slope['power'] * 100:.3g}% power" in methods
    assert not table["cost"] or f"{table['cost']:,}" in words
    assert not re.search(r"--\w|\{\"|mcid (size|solve|estimate)|cost 1\b", words + " ".join(pictured(path)))
    assert f"mcid {mcid.__version__} on 20" in words
    again = mcid.load(path)
    assert mcid.size(again, **settings).plans[0].tables == [table]
    assert mcid.assumptions(again, plan=path).uses == table["record"]


def test_the_picture_is_of_the_sized_plan(tmp_path):
    text = "{B X} -> Y  U -> {B Y}  D -> X"
    problem = mcid.load(
        text, treatment="X", outcome="Y", latent="U", coefficients=["B -> Y=0.6"], forbid=["B", "D", "Y"]
    )
    mcid.protocol(problem, tmp_path / "p.html", plan=mcid.size(problem, error=0.1).plans[0])
    texts = pictured(tmp_path / "p.html")
    assert (texts[texts.index("B") + 1], texts[texts.index("U") + 1]) == ("adjusted for", "latent")
    assert "not recorded" in texts
    assert "∞" not in "".join(texts)


def test_names_stay_text(tmp_path):
    x, y = "</script><b>", "<!-- & $y$"
    instance = {"name": "<i>", "description": "<u>", "directed": [[x, y]], "treatment": [x], "outcome": [y]}
    problem, path = mcid.load(instance), tmp_path / "p.html"
    for plan in (None, mcid.size(problem, error=0.1)):
        mcid.protocol(problem, path, plan=plan)
        assert not re.search("<b>|<i>|<u>|<!--", path.read_text(encoding="utf-8"))
        assert mcid.load(path).variables == [y, x]


@pytest.mark.parametrize("folder", ["sized", "sized-linear"])
def test_a_stored_plan_gets_its_protocol(folder, run, tmp_path):
    stored = ROOT / "tests" / "stored" / folder
    assert run("protocol", stored / "instance.json", "--plan", stored / "plan.json", "-o", "p.html").code == 0
    rows = json.loads((stored / "plan.json").read_text())["plans"][0]["tables"][0]["rows"]
    assert f"{rows:,}" in visible(tmp_path / "p.html")


def test_a_plan_that_is_damaged_or_no_longer_holds_is_refused(tmp_path):
    problem = mcid.load("tutoring", participant_cost=20)
    plan = mcid.size(problem, error=0.05).to_dict()
    with pytest.raises(mcid.InputError, match="it adds grades <-> tutoring"):
        mcid.protocol(mcid.load(problem, edges=["grades <-> tutoring"]), tmp_path / "p.html", plan=plan)
    plan["plans"][0]["slopes"][0]["error"] = "small"
    with pytest.raises(mcid.InputError, match="slopes: error: expected a number"):
        mcid.protocol(problem, tmp_path / "p.html", plan=plan)
    assert not list(tmp_path.iterdir())


def test_a_protocol_is_for_the_problem_that_was_sized(run, tmp_path):
    run(
        "size",
        "tutoring",
        "--edge",
        "commute -> grades",
        "--participant-cost",
        "20",
        "--error",
        "0.05",
        "-o",
        "plan.json",
    )
    same = ("protocol", "tutoring", "--edge", "commute -> grades", "--plan", "plan.json", "-o", "p.html")
    assert "it lacks commute -> grades" in run(*same[:2], *same[4:]).err
    assert "voucher cannot be intervened on" in run(*same, "--forbid", "voucher").err
    assert not (tmp_path / "p.html").exists()
    assert run(*same).err == ""
    assert "the protocol has those: costs (voucher)" in run(*same, "--cost", "voucher=500").err
    assert "500" not in pictured(tmp_path / "p.html")
