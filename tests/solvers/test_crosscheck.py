import pytest

import mcid


def test_compare(run):
    ran = run("compare", "two-districts", "drug", "--json")
    assert (ran.code, ran.json["agree"]) == (0, True)
    runs = ran.json["instances"][0]["runs"]
    assert {(r["status"], r["cost"]) for r in runs} == {("optimal", 2)}
    assert sum("model_size" in r for r in runs) == 7


def test_compare_says_when_it_skips_a_large_model(run, write):
    path = write("g.json", mcid.generate("er", n=200, p=0.9, q=0.1).to_dict())
    ran = run("compare", path, "--time-limit", 0.2)
    assert (ran.code, ran.out.count("too large to build")) == (0, 3)


def claims_the_dearest(search):
    search.offer([1 << search.part.usable.bit_length() - 1])
    search.raise_bound(search.cost)


def overstates_its_bound(search):
    search.offer([search.part.usable])
    search.raise_bound(search.cost + 1)


def stops_short_with_a_high_bound(search):
    search.offer([1 << search.part.usable.bit_length() - 1])
    search.raise_bound(search.cost - 1)


@pytest.mark.parametrize(
    ("wrong", "exact", "words"),
    [
        (claims_the_dearest, True, "calls 10 optimal"),
        (stops_short_with_a_high_bound, False, "proves a bound of 7.5"),
        (overstates_its_bound, True, "bound above"),
        (lambda search: search.offer([]), True, "fails the checker"),
        (lambda search: search.raise_bound(float("inf")), True, "every hedge can be hit"),
        (lambda search: None, True, "ended without a design"),
    ],
)
def test_a_wrong_solver_is_caught(run, wrong, exact, words):
    mcid.register_solver("wrong", wrong, exact=exact)
    ran = run("compare", "drug", "--solvers", "auto,wrong")
    assert (ran.code, words in ran.out) == (4, True)


def test_the_checker_has_the_last_word(run, monkeypatch):
    monkeypatch.setattr("mcid.graphs.hedges.Hull.prune", lambda *_: 0)
    monkeypatch.setattr("mcid.graphs.hedges.Hull.grow", lambda *_: 0)
    ran = run("solve", "drug")
    assert (ran.code, ran.out, "fails the checker" in ran.err) == (4, "", True)


def test_a_crash_is_a_row(run):
    mcid.register_solver("broken", lambda search: 1 / 0, exact=True)
    ran = run("compare", "drug", "--solvers", "broken,rc2,auto")
    assert ran.code == 0
    assert "ZeroDivisionError" in ran.out
    assert "2 of 3 proved the optimum, and they agree. Of the others, 1 crashed." in ran.out


def test_a_design_with_no_proof_does_not_count_as_agreement(run):
    ran = run("compare", "layers", "--solvers", "rc2,cpsat", "--time-limit", 0)
    assert "0 of 2 proved the optimum, which is too few for a cross-check. Of the others, 2 gave a design" in ran.out
