import json
from itertools import combinations, permutations, product

import numpy as np
import pytest
from absent_edges import key, widened
from linear_truth import LinearTruth
from suites import survey
from support import ROOT
from truth import CausalModel, instance_with_effects, random_instance
from truth_with_prices import Shopping, priced_instance

import mcid
from mcid.graphs.formulas.steps import as_steps, from_steps
from mcid.planning.formula_errors import gives_the_slopes

CASES = json.loads((ROOT / "tests" / "cases" / "assumptions.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=range(len(CASES)))
def test_published_cases(case):
    found = mcid.assumptions(mcid.load(case["instance"]), case["experiments"], case["measure"])
    costs = {key(risk["edge"]): risk["cost"] for risk in found.fatal}
    assert costs == {key(risk["edge"]): risk["cost"] for risk in case["fatal"]}


@pytest.mark.parametrize("seed", range(30))
def test_it_agrees_with_adding_each_edge_in_turn(seed):
    instance = priced_instance(seed) if seed % 5 else instance_with_effects(seed)
    found = mcid.assumptions(mcid.load(instance))
    fatal = {key(risk["edge"]): risk for risk in found.fatal}
    assert found.identified == (mcid.solve(mcid.load(instance)).status == "optimal")
    for edge, wider in widened(instance) if found.identified else ():
        problem = mcid.load(wider)
        assert (edge in fatal) != mcid.check(problem, found.experiments, found.measure).identified
        if risk := fatal.pop(edge, None):
            assert risk["cost"] == mcid.solve(problem).cost
            assert risk["cost"] is None or mcid.check(problem, risk["experiments"], risk["measure"])
    assert not fatal
    assert "Effect" in str(found)


def test_a_repair_is_the_optimum_of_exhaustive_search():
    instance = priced_instance(1)
    wider = dict(widened(instance))
    risks = mcid.assumptions(mcid.load(instance)).fatal
    assert risks
    for risk in risks:
        assert risk["cost"] == pytest.approx(Shopping(wider[key(risk["edge"])]).optimum())


@pytest.mark.parametrize("seed", range(40))
def test_an_edge_that_is_not_listed_leaves_the_formula_right(seed):
    instance = random_instance(seed, (5, 6))
    instance |= {"bidirected": instance["bidirected"][: seed % 4], "outcome": instance["outcome"][:1]}
    others = [v for v in instance["nodes"] if v not in instance["treatment"] + instance["outcome"]]
    instance["given"] = others[:1] if seed % 3 == 0 else []
    result = mcid.solve(mcid.load(instance))
    found = mcid.assumptions(result.problem)
    fatal, changing = {key(risk["edge"]) for risk in found.fatal}, set(map(key, found.changing))
    assert fatal.isdisjoint(changing)
    is_exact = "Adjust for" in str(result) and not (result.experiments or instance["given"])
    for edge, wider in widened(instance) if found.identified else ():
        problem = mcid.load(wider)
        expression = from_steps(as_steps(result.formula.expression, result.formula.graph), problem.graph)
        is_right = gives_the_slopes(problem.graph, problem.asked[0], expression)
        if edge not in fatal | changing:
            assert is_right
        elif is_exact:
            assert not is_right


@pytest.mark.parametrize("seed", range(15))
def test_the_implied_independences_hold_in_exact_models(seed):
    instance = priced_instance(seed)
    instance["nodes"] = mcid.load(instance).whole.names
    model = CausalModel(instance, seed)
    for claim in mcid.assumptions(mcid.load(instance)).implied:
        a, b = claim["between"]
        for values in product((0, 1), repeat=len(claim["given"])):
            given = dict(zip(claim["given"], values, strict=True))
            first, second = (model.probability({a: 1}, given | {b: value}, claim["experiment"]) for value in (0, 1))
            assert first == pytest.approx(second)


@pytest.mark.parametrize("size", [8, 70])
def test_each_pair_with_no_edge_is_tested_in_a_graph_with_no_confounder(size):
    rng, names = np.random.default_rng(0), [f"v{i}" for i in range(size)]
    instance = {"nodes": names, "directed": [list(e) for e in combinations(names, 2) if rng.random() < 2 / size]}
    implied = mcid.assumptions(mcid.load(instance, treatment="v1", outcome=names[-1])).implied
    assert len(implied) == size * (size - 1) // 2 - len(instance["directed"])
    model = LinearTruth(instance, 0)
    covariance = model.covariance()
    for claim in implied:
        places = [model.index[name] for name in (*claim["between"], *claim["given"])]
        assert np.linalg.inv(covariance[np.ix_(places, places)])[0, 1] == pytest.approx(0, abs=1e-9)


def test_the_words_group_edges_by_repair(run):
    out = run("assumptions", "tutoring").out
    assert "commute shares a hidden cause with ambition or grades" in out
    assert out.index("also record commute, for 2 more") < out.index("50 more") < out.index("is an experiment")
    assert "nothing would cover" in run("assumptions", "tutoring", "--forbid", "tutoring").out
    assert run("solve", "tutoring", "--edge", "commute <-> grades", "--json").json["cost"] == 17
    assert run("assumptions", "tutoring", "--measured", "income").code == 1


def test_clauses_cover_just_their_edges():
    from mcid.views.risks import clauses

    rng = np.random.default_rng(0)
    edges = {key((u, mark, v)) for u, v in permutations("abcdefgh", 2) for mark in ("->", "<->") if rng.random() < 0.4}
    covered = {key((u, each.mark, v)) for each in clauses(edges) for u in each.tails for v in each.heads}
    assert covered == edges


def test_a_time_limit_says_what_is_incomplete():
    found = mcid.assumptions(mcid.load("tutoring"), [["voucher"]], ["income"], time_limit=0)
    assert found.stopped == "time limit"
    assert "incomplete: the fatal edges" in str(found)
    assert "No single edge" not in str(found)


def test_the_picture_shows_the_edges(run, tmp_path):
    pytest.importorskip("matplotlib")
    assert run("draw", "tutoring", "--assumptions", "-o", "a.svg").code == 0
    assert "would break the plan" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize("seed", range(4))
def test_repairs_of_a_larger_diagram_are_those_of_another_solver(seed):
    more = {"experiment_cost": 7, "available": [["v3"]]} if seed % 2 else {"forbid": ["v5", "v9"], "given": "v0"}
    problem = mcid.load(survey(13, seed), **more)
    risks = mcid.assumptions(problem).fatal
    for risk in risks[::4]:
        assert risk["cost"] == mcid.solve(mcid.load(problem, edges=[risk["edge"]]), "rc2").cost
