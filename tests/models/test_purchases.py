"""Measure or intervene."""

import functools

import pytest
import truth
from support import installed
from truth_with_prices import Shopping, joined_instance, priced_instance

import mcid

ABLE = installed("purchases")


@functools.cache
def truths():
    return [Shopping(priced_instance(seed)) for seed in range(60)]


@functools.cache
def joined_truths():
    return [(shop, list(map(float, shop.tidy_costs()))) for shop in map(Shopping, map(joined_instance, range(20)))]


def assert_optimal(result, cost):
    assert (result.status, result.cost) == (("infeasible", None) if cost is None else ("optimal", float(cost)))


@pytest.mark.parametrize("solver", ABLE)
def test_known_optima(solver):
    for case in truth.cases("measuring"):
        assert_optimal(mcid.solve(mcid.load(case["instance"]), solver), case["cost"])


@pytest.mark.parametrize("solver", ABLE)
def test_agrees_with_exhaustive_search_and_buys_nothing_needless(solver):
    mixed = split = 0
    for number, shop in enumerate(truths()):
        result = mcid.solve(mcid.load(shop.instance), solver, presolve=number % 4 > 0)
        assert_optimal(result, shop.optimum())
        if result.cost is not None:
            assert shop.valid(result.experiments, result.measure)
            assert shop.is_tidy(result.experiments, result.measure)
            assert mcid.check(result.problem, result.experiments, result.measure).cost == result.cost
        mixed += bool(result.experiments and result.measure)
        split += len(result.experiments) > 1
    assert min(mixed, split) >= 8


@pytest.mark.parametrize("solver", ["auto", "cpsat", "rc2:rounds"])
def test_top(solver):
    for shop in truths()[:36]:
        listed = mcid.solve(mcid.load(shop.instance), solver, top=4).alternatives
        assert [design.cost for design in listed] == list(map(float, shop.tidy_costs()[:4]))
        assert all(shop.is_tidy(design.experiments, design.measure) for design in listed)


def test_public_graphs(public_graphs):
    for case in truth.cases("measuring-public"):
        path = f"networks/{case['network']}.csv" if "network" in case else f"dagitty/{case['diagram']}"
        assert_optimal(mcid.solve(mcid.load(public_graphs / path, **case["instance"])), case["cost"])


def test_formulas_use_only_what_is_recorded_and_estimates_only_the_columns_that_exist():
    for shop in truths():
        result = mcid.solve(mcid.load(shop.instance | {"available": []}))
        if result.cost is not None:
            model, absent = truth.CausalModel(shop.instance, 0), shop.prices.keys() - set(result.measure)
            assert not any(name in formula.text for name in absent for formula in result.formulas)

            def table(experiment, model=model, absent=absent):
                return [{k: v for k, v in row.items() if k not in absent} for row in model.records(experiment)]

            tables = {tuple(experiment): table(experiment) for experiment in result.experiments}
            for row in mcid.estimate(result.problem, table(()), tables, weight="weight").effect[::7]:
                assert row["probability"] == pytest.approx(model.effect(row["outcome"], row["do"]), abs=1e-9)


def test_the_plan_in_words(run):
    out = run("solve", "tutoring", "--why").out
    assert "  - income: cost 5\nRun 1 experiment:\n  1. intervene on voucher: cost 10" in out
    assert "Total cost 15. Intervening on the treatments directly costs 100." in out
    assert "Without a record of income, the hedge {grades, tutoring} returns" in out
    assert run("solve", "tutoring", "--json").json["measure"] == ["income"]
    assert "least limit that would do is 15" in run("solve", "tutoring", "--budget", 14).out
    assert "taken to have recorded" in run("solve", "tutoring", "--available", "voucher").out
    assert "--measure U=30" in run("solve", "U -> {X Y}  X -> Y", "--effect", "Y|do(X)", "--latent", "U").out
    assert "measure" not in run("solve", "drug", "--json").json
    assert run("check", "tutoring", "--experiment", "voucher", "--measured", "income").code == 0
    assert run("check", "tutoring", "--experiment", "voucher").code == 1
    assert "must be bought" in run("check", "drug", "--measure", "X1=1", "--experiment", "X1").out


def test_the_minimal_sets_to_record_include_the_front_door():
    text = "A -> X -> M -> Y  A -> B -> Y"
    problem = mcid.load(text, effects="Y | do(X)", measure_costs={"A": 3, "B": 2, "M": 1})
    listed = mcid.solve(problem.with_constraints(mcid.MaxExperiments(0)), top=9).alternatives
    assert [design.measure for design in listed] == [["M"], ["B"], ["A"]]


def test_adjust_finds_the_cheapest_set():
    compared = 0
    for seed in range(120):
        instance = priced_instance(3 * seed + 1) | {"constraints": [], "available": [], "default_cost": "inf"}
        instance |= {"effects": instance["effects"][:1], "costs": {}}
        shop, problem = Shopping(instance), mcid.load(instance)
        costs = []
        for bought in shop.purchases():
            unpriced = shop.after(bought).instance | {"measure_costs": {}, "latent": [], "costs": {}}
            costs += [shop.cost([], bought)] * (mcid.adjust(mcid.load(unpriced)).cost == 0)
        found = mcid.adjust(problem)
        assert found.cost == (float(min(costs)) if costs else None)
        assert not costs or found.formula
        compared += len(set(costs)) > 1
    assert compared > 30
    assert (mcid.adjust(mcid.load("tutoring")).cost, mcid.adjust(mcid.load("tutoring")).status) == (15, "optimal")


class AlsoRecord(mcid.Constraint):
    def encode(self, design):
        design.add_clause([-design.bought("income"), design.bought("commute")])

    def check(self, experiments, problem):
        return "commute" in experiments.bought or "income" not in experiments.bought


@pytest.mark.parametrize("solver", ["auto", "highs", "rc2:rounds"])
def test_a_users_rule_on_purchases(solver):
    result = mcid.solve(mcid.load("tutoring", constraints=[AlsoRecord()]), solver)
    assert (result.status, result.cost, result.measure) == ("optimal", 17, ["commute", "income"])


@pytest.mark.parametrize("solver", ["auto", "cpsat"])
def test_a_stopped_solve_gives_a_verified_plan(solver):
    problem = mcid.generate("er", n=60, p=0.15, q=0.02, treatments=4, prices=5)
    result = mcid.solve(problem, solver, time_limit=0)
    assert mcid.check(problem, result.experiments, result.measure)
    assert result.lower_bound <= mcid.solve(problem).cost <= result.cost


def test_prices_from_tables_and_files(run, write, tmp_path):
    graph = write("g.dot", "digraph { X [exposure=true] Y [outcome=true] U [latent=true] U -> {X Y} X -> Y }")
    both = write("both.csv", "name,cost,measure cost\nX,9,\nU,,4\n")
    for flags in (["--costs", both], ["--measure-costs", both, "--cost", "X=9"]):
        assert run("solve", graph, *flags, "--json").json["cost"] == 4
    assert run("solve", graph, "--costs", write("c.csv", "measure,cost\nX,9\n"), "--json").json["cost"] == 9
    problem = mcid.load("tutoring", default_measure_cost=2)
    for suffix in ("json", "dot", "dagitty"):
        mcid.convert(problem, tmp_path / f"t.{suffix}")
        again = mcid.load(tmp_path / f"t.{suffix}").to_dict()
        assert all(again[key] == problem.to_dict()[key] for key in ("measure_costs", "default_measure_cost", "latent"))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--measure income=-1", "negative"),
        ("--measure incom=1", "did you mean 'income'"),
        ("--measure grades=inf", "grades is in an effect"),
        ("--solver h1", "these can: auto, cpsat, highs, rc2"),
    ],
)
def test_bad_prices(run, flags, words):
    ran = run("solve", "tutoring", *flags.split())
    assert (ran.code, words in ran.err) == (2, True)


def test_a_confounder_that_splits_into_many_atoms_needs_room_for_one_experiment():
    chain = " -> ".join(f"m{i}" for i in range(30))
    text = f"X -> {chain} -> Y  U -> {{X m0 Y}}"
    problem = mcid.load(text, effects="Y | do(X)", default_measure_cost=1, costs={"X": 50}, default_cost=1)
    result = mcid.solve(problem, top=5)
    assert [(design.experiments, design.measure) for design in result.alternatives] == [([], ["U"]), ([["X"]], [])]
    assert len(mcid.NativeModel(problem).experiments) == 1


@pytest.mark.parametrize("solver", ["auto", "rc2", "rc2:rounds"])
def test_lists_to_the_end_where_experiments_can_stand_in_each_others_districts(solver):
    split = 0
    for shop, costs in joined_truths():
        listed = mcid.solve(mcid.load(shop.instance), solver, top=50).alternatives
        assert [design.cost for design in listed] == costs[:50]
        split += any(len(design.experiments) > 1 for design in listed)
    assert split >= 8


@pytest.mark.parametrize("seed", range(60))
def test_a_cap_on_each_experiment_does_not_count_purchases(seed):
    instance = priced_instance(3 * seed + 1)
    x, y = instance["effects"][0]["treatment"][0], instance["effects"][0]["outcome"][0]
    cap = {"type": "max_size", "limit": 1} if seed % 2 else {"type": "budget", "per": "experiment", "limit": 3}
    instance |= {"constraints": [cap, {"type": "max_experiments", "limit": 1}], "experiment_cost": 1}
    instance["directed"] += [[u, v] for u in ("a", "b") for v in (x, y)]
    instance["nodes"] += ["a", "b"]
    instance["costs"] |= {"a": 1, "b": 2}
    instance["measure_costs"] |= {"a": 4, "b": 9}
    problem = mcid.load(instance)
    assert mcid.solve(problem).cost == mcid.solve(problem, "rc2").cost


def test_a_list_that_is_handed_from_the_purchases_to_a_sat_solver(monkeypatch):
    monkeypatch.setattr("mcid.solvers.branch_and_cut.purchases.MANY_STEPS", 1)
    several = [shop for shop in truths() if len(mcid.solve(mcid.load(shop.instance)).experiments) > 1]
    assert len(several) > 3
    for shop in several[:12]:
        listed = mcid.solve(mcid.load(shop.instance), top=4).alternatives
        assert [design.cost for design in listed] == list(map(float, shop.tidy_costs()[:4]))
