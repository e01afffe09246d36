import random

import pytest
import truth
from suites import survey

import mcid
from mcid.graphs.bitsets import bits
from mcid.graphs.hedges import BitGraph, Hull
from mcid.models.presolve import find_needs, one_experiment_part, whole_part


@pytest.mark.parametrize("seed", range(40))
def test_the_checker_matches_the_definition_of_a_hedge(seed):
    instance = truth.random_instance(seed) | {"costs": {}}
    exhaustive, problem, rng = truth.Exhaustive(instance), mcid.load(instance), random.Random(seed)
    for _ in range(15):
        design = [rng.sample(instance["nodes"], rng.randint(1, 3)) for _ in range(rng.randint(0, 2))]
        verdict = mcid.check(problem, design)
        assert verdict.identified == exhaustive.valid(design)
        if not verdict:
            assert truth.is_hedge(instance, frozenset(verdict.district), verdict.hedge)


@pytest.mark.parametrize("seed", range(40))
def test_found_hedges_are_minimal_and_the_hull_is_their_union(seed):
    instance = truth.random_instance(seed, sizes=(6, 9), most_districts=1) | {"costs": {}}
    problem = mcid.load(instance)
    part = one_experiment_part(problem)
    (hull,) = part.hulls

    def named(mask):
        return frozenset(problem.graph.named(part.graph.originals(mask)))

    every = truth.hedges(instance, named(hull.own))
    assert named(hull.members) == frozenset().union(*every)
    for hedge in map(named, hull.varied(hull.members, part.usable)):
        assert hedge in every
        assert not any(other < hedge for other in every)
    for bit in bits(hull.members):
        assert named(hull.grow(bit, hull.members)) in every


@pytest.mark.parametrize("n", [30, 64, 150])
def test_the_compiled_pruning_gives_the_same_answers(n):
    pytest.importorskip("mcid.graphs._pruning")
    problem, rng = mcid.generate("er", n=n, p=8 / n, q=8 / n, seed=2), random.Random(n)
    graph = BitGraph(problem.graph, list(range(n)), set(range(n)))
    hull = Hull(graph, 1 << n - 1, (1 << n - 1) - 1)
    asked = [
        ((rng.getrandbits(n - 1) | rng.getrandbits(n - 1)), rng.getrandbits(1) << rng.randrange(n))
        for _ in range(n + 40)
    ]
    plain = [hull.prune(*each) for each in asked]
    assert (graph.compiled, any(plain), all(plain)) == (None, True, False)
    while not graph.compiled:
        graph.count_pruning()
    assert [hull.prune(*each) for each in asked] == plain


@pytest.mark.parametrize("n", [12, 70])
def test_the_compiled_search_with_prices_gives_the_same_answers(n):
    pytest.importorskip("mcid.graphs._pruning")
    problem, rng = mcid.load(survey(n, 2)), random.Random(n)
    part = whole_part(problem, find_needs(problem, problem.checker()))
    graph, hulls = part.graph, [*part.purchasing.regions, *part.hulls]
    graph.count_pruning = lambda work=1: None
    sets = [sum((rng.random() < 0.85) << bit for bit in range(len(graph.vertices))) for _ in range(30)]

    def answers():
        hedges = [(hull, hull.prune(within)) for hull in hulls for within in sets]
        return [(hedge, hedge and hull.shrink(hedge, part.usable)) for hull, hedge in hedges]

    plain = answers()
    graph.pack()
    assert graph.compiled_split
    assert answers() == plain
    assert len(set(plain)) > 10
