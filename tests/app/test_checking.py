import truth

import mcid


def test_why_gives_a_real_hedge_that_only_that_variable_hits():
    for seed in range(30):
        instance = truth.random_instance(seed)
        result = mcid.solve(mcid.load(instance))
        assert len(result.why()) == sum(map(len, result.experiments))
        for reason in result.why():
            assert truth.is_hedge(instance, frozenset(reason.district), reason.hedge)
            assert set(reason.hedge) & set(reason.experiment) == {reason.variable}
    assert mcid.solve(mcid.load("two-districts")).serving() == [(["S1"], ["S2"]), (["S2"], ["X3"])]
