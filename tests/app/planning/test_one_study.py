"""A sized plan's own risks, the cover, and several diagrams, against trying everything."""

import random

import pytest
from absent_edges import key, widened
from sizing_truth import sized_instance
from truth import districts, hedges, subsets
from truth_with_prices import Shopping, priced_instance

import mcid


def is_identified_by(instance, recorded, experiment):
    """By one table: no district holds what is assigned, and each of its hedges does."""
    hidden = [name for name in instance["nodes"] if name not in recorded]
    bare = {each: instance[each] for each in ("nodes", "directed", "bidirected", "treatment", "outcome")}
    seen = mcid.load(bare, latent=hidden).to_dict()
    return all(
        set(experiment).isdisjoint(district) and all(set(experiment) & set(each) for each in hedges(seen, district))
        for district in districts(seen)
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_sized_plan_has_only_its_own_table_and_records(seed):
    instance = sized_instance(seed, 6) | {"coefficients": []}
    problem = mcid.load(instance)
    plan = [each for each in mcid.size(problem, error=0.1, top=1 + seed % 3).plans if len(each.tables) == 1][-1]
    ((experiment, recorded),) = [(table["experiment"], table["record"]) for table in plan.tables]
    found, everything = mcid.assumptions(problem, plan=plan), problem.graph.names
    fatal = {key(risk["edge"]): risk for risk in found.fatal}
    assert (found.uses, bool(mcid.check(problem, plan=plan))) == (recorded, True)
    for edge, wider in widened(instance):
        survives = is_identified_by(wider, recorded, experiment)
        assert (edge not in fatal) == survives == mcid.check(mcid.load(wider), plan=plan).identified
        if not survives:
            more = fatal[edge]["record"]
            assert (more is not None) == is_identified_by(wider, everything, experiment)
            for added in filter(None, [more, more and found.cover["record"]]):
                assert is_identified_by(wider, recorded + added, experiment)


@pytest.mark.parametrize("seed", range(25))
def test_the_cover_is_the_cheapest_that_survives_each_edge(seed):
    instance = priced_instance(seed)
    problem = mcid.load(instance)
    found = mcid.assumptions(problem)
    if not found.identified:
        assert found.cover is None
        return
    wider, priced = dict(widened(instance)), problem.graph.named(problem.prices)
    problems = [mcid.load(wider[key(risk["edge"])]) for risk in found.fatal]
    coverable = [each for each in problems if mcid.check(each, found.experiments, priced).identified]
    purchases = ([*found.measure, *more] for more in subsets(sorted(set(priced) - set(found.measure))))
    covers = [each for each in purchases if all(mcid.check(p, found.experiments, each).identified for p in coverable)]
    assert sorted(found.cover["measure"]) in map(sorted, covers)
    assert found.cover["cost"] == min(mcid.check(problem, found.experiments, each).cost for each in covers)
    assert (found.cover["experiments"], found.coverable) == (found.experiments, len(coverable))


def test_a_cover_shares_what_several_edges_need():
    from mcid.graphs.clock import UNLIMITED
    from mcid.planning.cover import Covers

    class Needs:
        """Each edge is the variables of which it needs one."""

        def __init__(self, recorded):
            self.survives = lambda edge: not recorded.isdisjoint(edge)

        def fatal_among(self, edges, clock):
            return [edge for edge in edges if not self.survives(edge)]

    assert Covers(Needs, {0: 2, 1: 2, 2: 3, 3: 0}, UNLIMITED).cheapest([(0, 2), (1, 2)]) == {2}


def test_the_printed_analysis_leads_with_the_hidden_cause_of_treatment_and_outcome():
    found = mcid.assumptions(mcid.load("C -> {X Y}  X -> M -> Y  D -> Y", treatment="X", outcome="Y"))
    assert (found.uses, found.foremost[0]) == (["C", "X", "Y"], {"edge": ["X", "<->", "Y"], "record": ["M"]})
    assert f"rests on the absence of {len(found.fatal) + len(found.changing)} edges" in str(found)
    assert "With a record of D, M too" in str(found)


def test_tables_that_record_different_things_are_not_taken_for_one():
    problem = mcid.load(
        "X -> Y  C -> {X Y}  A -> B  A <-> B",
        effects=["Y | do(X)", "B | do(A)"],
        costs={"A": 5},
        participant_cost=1,
        measure_costs={"C": 1, "X": 9},
    )
    plan = mcid.size(problem, error=0.1).plans[0]
    assert [table["record"] for table in plan.tables] == [["C", "X", "Y"], ["A", "B"]]
    # With A and the others in one table, adjusting for A would do.
    assert not mcid.check(mcid.load(problem, edges=["A -> X", "A -> Y"]), plan=plan).identified
    assert mcid.check(mcid.load(problem, edges=["A -> Y"]), plan=plan)


def test_size_says_why_it_differs_from_solve():
    problem = mcid.load("{B X} -> Y", treatment="X", outcome="Y", measure_costs={"B": 1}, participant_cost=9)
    assert not [note for note in mcid.size(problem, error=0.1).notes if "solve" in note]
    sizing = mcid.size(mcid.load(problem, coefficients=["B -> Y=0.7"]), error=0.1)
    assert sizing.notes[0] == "`mcid solve` does without B, but it saves more people than it costs"


def test_the_edges_that_spoil_an_instrument():
    problem = mcid.load("Z -> X -> Y  X <-> Y  Z <-> Y  C -> Y", treatment="X", outcome="Y", costs={"Z": 1})
    plan = mcid.size(problem, error=0.1, take_up=0.5)
    found = mcid.assumptions(problem, plan=plan)
    assert {key(risk["edge"]): risk["record"] for risk in found.fatal} == {
        ("Z", "->", "Y"): None,
        ("Z", "->", "C"): ["C"],
    }
    assert "is valid, but" in str(mcid.check(problem, plan=plan))
    assert "Z -> Y" in mcid.check(mcid.load(problem, edges=["Z -> Y"]), plan=plan).violations[0]


def test_an_instrument_is_named_for_a_risk_that_it_covers():
    (found,) = mcid.assumptions(mcid.load("tutoring")).instruments
    assert found == {"edge": ["grades", "<->", "tutoring"], "instrument": "commute", "adjust_for": [], "experiment": []}


def test_a_diagram_with_no_causal_path_is_spoken_of_alike(run):
    question = ("C -> {X Y}", "--treatment", "X", "--outcome", "Y")
    said = [run("size", *question, "--error", "0.1", "-o", "plan.json").out, run("assumptions", *question).out]
    said.append(run("assumptions", *question, "--plan", "plan.json").out)
    assert all("no causal path" in each and "No single edge" not in each and "--edge;" not in each for each in said)
    assert "X shares a hidden cause with Y" in said[2]


@pytest.mark.parametrize("seed", range(15))
def test_several_diagrams_are_planned_as_their_union(seed):
    union, rng = priced_instance(seed), random.Random(seed)
    union["nodes"] = mcid.load(union).whole.names
    homes = {kind: [rng.randrange(5) for _ in union[kind]] for kind in ("directed", "bidirected")}
    own = [
        union
        | {kind: [e for e, home in zip(union[kind], homes[kind], strict=True) if home in (k, 3, 4)] for kind in homes}
        for k in range(3)
    ]
    result = mcid.solve(mcid.load(own[0], also=own[1:]))
    for instance, cost in zip([union, *own], [result.cost, *(each["cost"] for each in result.diagrams)], strict=True):
        assert cost == pytest.approx(Shopping(instance).optimum())
        assert result.cost is None or mcid.check(mcid.load(instance), result.experiments, result.measure).identified


SCRIPT = """
a <- dagitty("dag { X [exposure] Y [outcome] X -> Y  U -> X  U -> Y }")
b <- dagitty("dag { X [exposure] Y [outcome] U [latent] X -> Y  U -> X }")
c <- dagitty("dag { X [exposure] Y [outcome] Y -> X }")
"""


def test_a_scripts_diagrams_are_chosen_by_name(run, write):
    script = write("study.R", SCRIPT)
    answer = run("solve", script, "--graph", "b,a", "--json").json
    assert (answer["cost"], answer["diagrams"]) == (1, [{"name": "b", "cost": 0}, {"name": "a", "cost": 0}])
    for more in ({"edges": ["U -> Y"]}, {"latent": "U"}):  # what a flag adds holds for each
        assert sorted(each["cost"] for each in mcid.solve(mcid.load(script, graph=["a", "b"], **more)).diagrams) == [
            0,
            1,
        ]
    assert "a has X -> Y, and c has Y -> X" in run("solve", script, "--graph", "all").err
    assert run("size", script, "--graph", "a,b", "--error", "0.1").code == 0


@pytest.mark.parametrize(
    ("other", "words", "settled"),
    [
        ({"costs": {"X": 4}}, "the cost of X is 3 in diagram 1, and 4 in diagram 2", {"costs": {"X": 5}}),
        ({"participant_cost": 2}, "participant_cost is 1 in", {"participant_cost": 0}),
        ({"treatment": ["A"]}, r"the effect is P\(Y \| do\(X\)\) in", {"effects": "Y | do(A)"}),
        ({"directed": [["Y", "A"], ["X", "Y"]]}, "with the edges of all the diagrams, .*cycle", None),
    ],
)
def test_what_the_diagrams_disagree_on_is_refused_until_it_is_settled(other, words, settled):
    first = {
        "directed": [["A", "X"], ["X", "Y"]],
        "treatment": ["X"],
        "outcome": ["Y"],
        "costs": {"X": 3},
        "participant_cost": 1,
    }
    with pytest.raises(mcid.InputError, match=words):
        mcid.load(first, also=[first | other])
    assert settled is None or mcid.load(first, also=[first | other], **settled)


def test_several_marked_treatments_are_said_to_be_joint():
    text = "dag { A [exposure] B [exposure] Y [outcome] {A B} -> Y }"
    assert '--effect "P(Y | do(A))" --effect "P(Y | do(B))"' in mcid.load(text).notes[0]
    assert mcid.load(text, treatment=["A", "B"]).notes == ()


def test_a_plan_remembers_its_prices_and_names_the_cheapest_record():
    bare = mcid.load("A -> {B E Y}  B -> {X Y}  X -> Y", treatment="X", outcome="Y")
    sizing = mcid.size(mcid.load(bare, measure_costs={"A": 20, "B": 3, "E": 3}, participant_cost=5), error=0.1)
    found = mcid.assumptions(bare, plan=sizing)
    assert next(risk["record"] for risk in found.fatal if risk["edge"] == ["E", "->", "X"]) == ["E"]
    added = sum({"A": 20, "E": 3}[name] for name in found.cover["record"])
    assert found.cover["total"] == sizing.plans[0].tables[0]["rows"] * (5 + 3 + added)


@pytest.mark.parametrize(
    ("other", "words"),
    [("smoking -> Y  smoking <-> Y", "diagram 2 has no X"), ("X -> Y  age -> {X Y}", "has Age and another age")],
)
def test_a_variable_that_is_spelt_otherwise_is_not_taken_for_a_new_one(other, words):
    with pytest.raises(mcid.InputError, match=words):
        mcid.load("X -> Y  Age -> {X Y}", also=[other], treatment="X", outcome="Y")


def test_a_size_takes_no_credit_from_an_edge_that_one_diagram_lacks():
    question = {"treatment": "X", "outcome": "Y"}
    both = mcid.load("{B X} -> Y", also=["B; X -> Y"], coefficients=["B -> Y=0.7"], **question)
    assert [
        mcid.size(each, power=0.8, detect=0.2).plans[0].tables[0]["rows"]
        for each in (both, mcid.load("X -> Y", **question))
    ] == [200, 200]
