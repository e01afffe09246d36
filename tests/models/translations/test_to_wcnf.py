import random

import mcid


def test_large_weights_do_not_blow_up_the_encoding():
    problem = mcid.generate("er", n=40, p=0.3, q=0.3)
    rng = random.Random(1)
    budget = mcid.Budget(6 * 10**12, weights={name: rng.randint(1, 10**12) for name in problem.variables})
    free, bound = (len(mcid.NativeModel(p).wcnf().hard) for p in (problem, problem.with_constraints(budget)))
    assert 0 < bound - free < 20_000
