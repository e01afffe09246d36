import mcid


def test_one_variable_that_serves_two_districts_is_paid_once():
    problem = mcid.load("X -> {Y1 Y2}  X <-> {Y1 Y2}", treatment="X", outcome=["Y1", "Y2"], default_cost=5)
    assert mcid.solve(problem, "rc2:rounds", presolve=False).cost == 5


def test_the_papers_first_example_leaves_a_hedge():
    assert mcid.check(mcid.load("drug", treatment=["X1", "X3"]), [["X2"]]).hedge == ["W", "X1", "X3"]
