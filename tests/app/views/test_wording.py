import mcid


def solved(text, **options):
    return mcid.solve(mcid.load(text, treatment="X", outcome="Y", **options))


def test_an_adjustment_is_said_in_words():
    words = str(solved("{A B C} -> {X Y}  X -> Y"))
    assert "Adjust for A, B and C, in the observational data." in words
    assert words.splitlines()[-1].startswith("Next: `mcid assumptions`")


def test_a_long_set_is_written_once():
    names = " ".join(f"cause{i}_" for i in range(100))
    words = str(solved(f"{{{names} Z}} -> {{X Y}}  X -> Y"))
    assert words.count("cause57_") == 1
    assert "Σ_{Z*} P(Y | X, Z*) P(Z*)" in words


def test_a_withheld_formula_lists_its_variables():
    names = " ".join(f"mediator_number_{i}" for i in range(12))
    words = str(solved(f"X -> {{{names}}} -> Y  X <-> Y"))
    assert "--formula prints it" in words
    assert words.count("mediator_number_7") == 1


def test_the_files_own_set_is_checked():
    good, bad = (solved(f"dag {{ Z -> {{X Y}}  X -> M -> Y  {name} [adjusted] }}") for name in "ZM")
    assert "adjusts for Z. In observation, that gives the effect" in str(good)
    assert "M is on the causal path" in bad.to_dict()["adjusted"]["fault"] in str(bad)


def test_an_assumed_cost_is_said_beside_the_plan_with_no_experiment():
    result = solved("{A B} -> {X Y}  X -> Y", default_measure_cost=1)
    assert (result.status, result.cost, result.experiments) == ("optimal", 1, [["X"]])
    assert "No cost was given" in str(result)
    assert "With no experiment, the best is to record A and B, for 2." in str(result)
    assert result.to_dict()["without_experiments"] == {"status": "optimal", "cost": 2, "measure": ["A", "B"]}
    assert "No cost was given" not in str(solved("{A B} -> {X Y}  X -> Y", default_measure_cost=1, default_cost=1))
