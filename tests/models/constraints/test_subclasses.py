"""A rule that extends another means what its own `encode` and `check` say, whatever its parent meant."""

import random
import re

import pytest
from support import ROOT, OnlyWith
from truth import Exhaustive, instance_that_splits, price, random_instance

import mcid


class SizeNotCounting(mcid.MaxSize):
    def __init__(self, limit, free):
        super().__init__(limit)
        self.free = set(free)

    def encode(self, design):
        for k in design.experiments:
            design.at_most([(1, design.intervenes(k, v)) for v in design.variables if v not in self.free], self.limit)

    def check(self, experiments, problem=None):
        return all(len(experiment - self.free) <= self.limit for experiment in experiments)


class SizeAtLeast(mcid.MaxSize):
    def encode(self, design):
        for k in design.experiments:
            design.at_most(
                [(self.limit, design.used(k)), *((-1, design.intervenes(k, v)) for v in design.variables)], 0
            )

    def check(self, experiments, problem=None):
        return all(len(experiment) >= self.limit for experiment in experiments)


class BudgetWithRebate(mcid.Budget):
    """Intervening on one variable earns two units of the resource."""

    def __init__(self, limit, per, weights, earning):
        super().__init__(limit, per, weights)
        self.weights[earning] = -2


class ExperimentsHolding(mcid.MaxExperiments):
    """Only the experiments on this variable count."""

    def __init__(self, limit, name):
        super().__init__(limit)
        self.name = name

    def encode(self, design):
        design.at_most([(1, design.intervenes(k, self.name)) for k in design.experiments], self.limit)

    def check(self, experiments, problem=None):
        return sum(self.name in experiment for experiment in experiments) <= self.limit


class ExperimentsAtLeast(mcid.MaxExperiments):
    def encode(self, design):
        design.at_most([(-1, design.used(k)) for k in design.experiments], -self.limit)

    def check(self, experiments, problem=None):
        return len(experiments) >= self.limit


class BothOrNeither(mcid.ForbiddenPair):
    def encode(self, design):
        for k in design.experiments:
            a, b = (design.intervenes(k, name) for name in self.variables)
            design.add_clause([a, -b])
            design.add_clause([-a, b])

    def check(self, experiments, problem=None):
        return all(len(experiment & set(self.variables)) != 1 for experiment in experiments)


def drawn_rules(rng, instance):
    """Each rule, with its meaning as a function of the design where its own `check` needs the problem."""
    names, per = instance["nodes"], rng.choice(["study", "experiment"])
    overall = sum if per == "study" else lambda uses: max(uses, default=0)
    a, b = rng.sample(names, 2)
    limit = rng.choice([1, 3, 8])

    class Doubled(mcid.Budget):
        def encode(self, design):
            mcid.Budget(2 * self.limit, self.per).encode(design)

        def use(self, experiments, problem):
            return super().use(experiments, problem) / 2

    return {
        "size, not counting": (SizeNotCounting(rng.randint(0, 1), rng.sample(names, 3)), None),
        "size, at least": (SizeAtLeast(rng.randint(2, 3)), None),
        "budget, doubled": (Doubled(limit, per), lambda d: overall([price(instance, e) for e in d]) <= 2 * limit),
        "budget, with a rebate": (
            BudgetWithRebate(1, per, dict.fromkeys(names, 1), a),
            lambda d: overall([len(e) - 3 * (a in e) for e in d]) <= 1,
        ),
        "experiments, holding": (ExperimentsHolding(rng.randint(0, 1), a), None),
        "pair, both or neither": (BothOrNeither([a, b], per), None),
    }


KINDS = list(drawn_rules(random.Random(0), {"nodes": ["a", "b", "c"]}))


@pytest.mark.parametrize("set_up", [0, 2])
@pytest.mark.parametrize("kind", KINDS)
def test_changed_rules_against_exhaustive_search(kind, set_up):
    binding = 0
    for seed in range(24):
        rng = random.Random(seed)
        instance = instance_that_splits(seed // 8) if seed % 8 == 0 else random_instance(seed, (4, 5), 2)
        instance = instance | {"experiment_cost": set_up}
        rule, meaning = drawn_rules(rng, instance)[kind]
        # A study may run the earning variable again and again, which exhaustive search cannot follow.
        is_endless = isinstance(rule, BudgetWithRebate) and rule.per == "study"
        beside = [{"type": "max_experiments", "limit": 1}] if is_endless else []
        least = Exhaustive(instance | {"constraints": beside}, [meaning or rule.check]).optimum()
        solver = ["auto", "auto", "branch-and-cut", "rc2", "cpsat"][seed % 5]
        result = mcid.solve(mcid.load(instance, constraints=[rule, *beside]), solver, presolve=seed % 7 != 3)
        assert (result.status, result.cost) == (("infeasible", None) if least is None else ("optimal", float(least)))
        assert result.least_limit is None
        binding += least != Exhaustive(instance).optimum()
    assert binding >= 2


@pytest.mark.parametrize("set_up", [0, 2])
def test_a_limit_turned_into_a_demand(set_up):
    problem = mcid.load("drug", costs={"W": 1}, experiment_cost=set_up, constraints=[ExperimentsAtLeast(3)])
    result = mcid.solve(problem)
    assert (result.status, result.cost) == ("optimal", 2.5 + 1 + 1 + 3 * set_up)


def test_promises_pass_only_to_a_rule_that_is_unchanged():
    class Renamed(mcid.MaxSize):
        """The same rule."""

        kind = "renamed"

    class Restated(SizeNotCounting):
        monotone = True

    class Mild(mcid.Constraint):
        monotone = True

    class Finished(Mild):
        encode, check = OnlyWith.encode, OnlyWith.check

    class Changed(Finished):
        check = SizeAtLeast.check

    promised = [Renamed, Restated, Finished]
    assert [kind.monotone for kind in (*promised, SizeNotCounting, Changed)] == [True] * 3 + [False] * 2
    assert mcid.MaxExperiments(1).survives_merging
    assert not ExperimentsAtLeast(1).survives_merging
    assert str(Renamed(2)) == "at most 2 variables in an experiment"
    assert str(SizeAtLeast(2)) == "SizeAtLeast(limit=2)"


def test_a_rule_that_asks_for_nothing_needs_no_more_costs():
    text = "Z -> X -> Y  Z <-> X  Z <-> Y  A -> B"
    problem = mcid.load(text, treatment="X", outcome="Y", costs={"Z": 1, "X": 5})
    assert mcid.solve(problem.with_constraints(SizeNotCounting(0, ["X"]))).cost == 5


def test_a_changed_rule_is_never_read_back_as_its_parent(run, write, tmp_path):
    problem = mcid.load("drug", constraints=[SizeAtLeast(2)])
    mcid.export(problem, tmp_path / "drug.wcnf")
    ran = run("decode", "drug.wcnf.map.json", write("answer", "s UNSATISFIABLE\n"))
    assert ran.code == 2
    assert "'SizeAtLeast' is not one of" in ran.err
    assert "--plugin" in ran.err


def test_a_budgets_own_settings_are_saved():
    assert BudgetWithRebate(1, "study", {"A": 1}, "B").to_dict()["type"] == "BudgetWithRebate"

    class Padded(mcid.Budget):
        kind = "padded"

        def __init__(self, limit, per="study", padding=0):
            super().__init__(limit, per)
            self.padding = padding

    assert Padded(3, padding=2).to_dict() == {"type": "padded", "limit": 3, "per": "study", "padding": 2}


def test_no_shortcut_asks_for_a_rules_type():
    asks = re.compile(r"(?:isinstance\(|type\().*\b(?:Budget|MaxSize|MaxExperiments|ForbiddenPair)\b")
    sources = [path for folder in ("app", "models", "solvers", "instances") for path in (ROOT / folder).rglob("*.py")]
    assert [path.name for path in sources if asks.search(path.read_text(encoding="utf-8"))] == []


def test_a_list_tells_designs_apart_that_differ_in_what_they_repeat():
    options = {"costs": {"X": 2, "Z": 1}, "default_cost": "inf", "measure_costs": {"W": 9}}
    problem = mcid.load("X -> Y  X <-> Y  {Z W} -> Y", effects="Y | do(X)", **options)
    result = mcid.solve(problem.with_constraints(ExperimentsAtLeast(3), mcid.MaxExperiments(3)), top=10)
    assert [design.cost for design in result.alternatives] == [4, 5, 6]
