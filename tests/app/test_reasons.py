from suites import copies

import mcid
from mcid.graphs.clock import Clock


def test_a_treatment_with_no_path_has_no_effect(run):
    for name in ("adjust", "solve", "check"):
        out = run(name, "Z -> X  Z -> Y", "--treatment", "X", "--outcome", "Y").out
        assert out.count("no causal path from X to Y, so there is no effect") == 1
        assert "adjust for" not in out
        assert "other treatments" not in out
    assert "no causal path" in mcid.solve(mcid.load("Y -> X", treatment="X", outcome="Y")).notes[0]
    assert not mcid.solve(mcid.load("front-door")).notes


def test_why_grows_with_the_design_and_not_with_its_square(run, write):
    small, large = (run("solve", write("g.json", copies(n)), "--why", "--json") for n in (3, 600))
    assert small.json["why"][0]["experiment"] == small.json["serving"][0]["experiment"] == small.json["experiments"][0]
    assert len(large.out) < 600 * 250
    for reason in large.json["why"]:
        assert (reason["number"], reason["district"]) == (1, ["y" + reason["variable"][1:]])
        assert reason["variable"] in reason["hedge"]
    assert "`number` names it" in large.json["notes"][0]


def test_views_that_the_limit_cuts_off_are_named(run, monkeypatch):
    monkeypatch.setattr("mcid.commands.designs.Clock", lambda seconds: Clock(-1))
    result = run("solve", "drug", "--formula", "--why", "--json", "--time-limit", 5).json
    assert (result["cost"], result["formula"], result["why"], result["stopped"]) == (2.5, None, [], "time limit")
    assert "no time for --why" in run("solve", "drug", "--why", "--time-limit", 5).out
