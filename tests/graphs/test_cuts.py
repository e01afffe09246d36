import random
from itertools import combinations

import pytest
import truth

from mcid.graphs.cuts import minimum_vertex_cut


@pytest.mark.parametrize("scale", [1, 10**30])
def test_minimum_vertex_cut(scale):
    rng = random.Random(1)
    for _ in range(40):
        weights = [rng.choice([None, 0, scale, 2 * scale, 2 * scale + 1]) for _ in range(7)]
        arcs = [arc for arc in combinations(range(7), 2) if rng.random() < 0.45]

        def separates(cut, arcs=arcs):
            return 0 not in truth.closure({6} - cut, arcs, set(range(7)) - cut)

        cuts = filter(separates, truth.subsets(v for v in range(7) if weights[v] is not None))
        least = min((sum(weights[v] for v in cut) for cut in cuts), default=None)
        cut = minimum_vertex_cut(weights, arcs, [0], [6])
        assert cut is None if least is None else separates(set(cut)) and sum(weights[v] for v in cut) == least
