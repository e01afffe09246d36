"""The server's answers, with no server."""

import base64
import html
import json
import re
import shlex

import pytest

import mcid
from mcid.page.answers import answer
from mcid.views.everyday import Everyday

TERMINAL = re.compile(r"--|[{}`]|->|<-|\bmcid |\bTable \d|\brows?\b|\b[Ii]nterven(e|ed|ing)\b|\b[Rr]ecord|pilot")
TRIAL = {"source": "X -> Y  X <-> Y  Z -> X  W -> Y", "treatment": "X", "outcome": "Y"}


def ask(question, problem, **more):
    return answer(question, json.dumps({"instance": problem.with_latents().to_dict(), **more}).encode())


def prose(reply):
    """All that is worded, but for formulas, whose sums the page sets as subscripts."""
    if isinstance(reply, dict | list):
        parts = reply.items() if isinstance(reply, dict) else enumerate(reply)
        data = ("command", "sizing", "edges", "foremost", "marks", "design")
        return " ".join(prose(each) for key, each in parts if key not in data)
    return html.unescape(re.sub(r'<p class="formula">.*?</p>|<[^<>]*>', " ", str(reply)))


@pytest.mark.parametrize(
    ("problem", "target", "words"),
    [
        ({"source": "tutoring"}, {"power": 0.8, "detect": 0.2}, "Give its “Spread”, or “Share of yes” if"),
        ({"source": "tutoring"}, {"power": 0.8}, "power needs the effect to detect"),
        ({"source": "tutoring"}, {"error": 0.1, "instruments": True}, "Give “Take-up”"),
        ({"source": "tutoring"}, {"error": 0.1, "cluster_size": 9}, "clusters need “ICC”"),
        ({"source": "tutoring"}, {"error": 0.1, "dropout": 2}, "“Share who drop out”: must be"),
        ({"source": "two-effects", "experiment_cost": 3}, {"error": 0.2}, "3 to set up"),
        (TRIAL, {"spend": 100}, "Give “Cost of a participant”"),
        (TRIAL | {"binary": ["X", "Y"]}, {"power": 0.8, "detect": 0.1}, "If it cannot, tick “Forbidden”"),
        (TRIAL | {"forbid": "X"}, {"error": 0.1}, "There is no plan"),
        (TRIAL | {"costs": {"Z": 1}}, {"error": 0.1}, "fill in “Any other intervention”"),
        (TRIAL | {"available": [["X"]]}, {"error": 0.1}, "under “Participants at hand”"),
        (TRIAL | {"source": "U -> X  U -> Y"}, {"error": 0.1}, "give it the role latent"),
    ],
)
def test_the_page_speaks_for_itself(problem, target, words):
    problem = mcid.load(**problem)
    replies = [ask("plan", problem), ask("size", problem, target=target)]
    for reply in [each for each in replies if "marks" in each]:
        replies.append(ask("risks", problem, **{key: reply[key] for key in ("design", "sizing") if key in reply}))
    assert words in prose(replies)
    assert TERMINAL.search(prose(replies)) is None, prose(replies)


@pytest.mark.parametrize("name", ["record", "rows", "assigned arm", "--power", "{a}", "a -> b", "intervene", "power"])
def test_rewording_leaves_a_name_as_it_is(name):
    problem = mcid.load({"directed": [[name, "Y"]], "bidirected": [[name, "Y"]]}, treatment=name, outcome="Y")
    shown = repr(name) if "{" in name else name
    assert f"What is the effect of {shown} on Y?" in prose(ask("plan", problem))
    assert Everyday([name]).words(f"{shown}: {{Y, {shown}}} needs --icc") == f"{shown}: Y, {shown} needs “ICC”"


def test_every_setting_of_the_size_is_in_its_command(run, write):
    problem = mcid.load("two-effects", binary=["policy"], available=[["diet"]], participant_cost=4)
    write("study.json", problem.to_dict())
    target = {"power": "0.9", "detect": {"weight": "-0.3", "pressure": "0.4"}, "alpha": "0.01", "allocation": "0.6"}
    target |= {"dropout": "0.1", "cluster_size": "5", "icc": "0.02", "cluster_cost": "7", "cluster_cv": "0.3"}
    reply = ask("size", problem, target=target | {"existing": [[[], "50"], [["diet"], "40"]]})
    assert run(*shlex.split(reply["size"]["command"])[1:], "--json").json["plans"] == reply["sizing"]["plans"]


def test_the_risks_are_those_of_the_design_that_is_shown(run, write):
    write("study.json", (problem := mcid.load("tutoring")).to_dict())
    design = {"experiments": [], "measure": ["ambition", "income"], "status": "optimal"}
    reply = ask("risks", problem, design=design)
    fatal = run(*shlex.split(reply["command"])[1:], "--json").json["fatal"]
    assert fatal == mcid.assumptions(problem, [], design["measure"]).fatal != mcid.assumptions(problem).fatal
    assert f"break the plan: {len(fatal)}." in prose(reply)


def test_a_treatment_with_no_effect_can_still_be_confounded():
    problem = mcid.load("Z -> X  Z -> Y", treatment="X", outcome="Y")
    assert "leaves open the path X ← Z → Y" in ask("paths", problem)["verdict"]
    assert "no path that biases is open" in ask("paths", problem, adjusted=["Z"])["verdict"]


def test_the_picture_saves_as_pdf():
    pytest.importorskip("matplotlib")
    assert base64.b64decode(ask("save", mcid.load("bow"), kind="pdf")["content"]).startswith(b"%PDF")
