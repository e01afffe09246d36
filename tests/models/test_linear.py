import numpy as np
import pytest
from sizing_truth import Standardised, sized_instance

import mcid
from mcid.models.edges import Arrow
from mcid.models.linear import LinearModel


@pytest.mark.parametrize("seed", range(12))
def test_covariances_are_those_of_plain_algebra(seed):
    instance = sized_instance(seed)
    problem, truth = mcid.load(instance), Standardised(instance)
    model = LinearModel(problem.whole, problem.coefficients, 5, 0)
    for experiment in ([], ["v2"], ["v1", "v4"]):
        assert model.covariance(experiment, truth.names)[0] == pytest.approx(truth.covariance(experiment))


@pytest.mark.parametrize("seed", range(12))
def test_drawn_models_are_standardised_and_keep_what_is_given(seed):
    problem = mcid.load(sized_instance(seed, 10))
    given = dict(list(problem.coefficients.items())[seed % 2 :: 2])
    model = LinearModel(problem.whole, given, 30, seed)
    covariance = model.covariance([], problem.whole.names)
    assert np.einsum("dii->di", covariance) == pytest.approx(1)
    assert np.linalg.eigvalsh(covariance).min() > 0
    for arrow, value in given.items():
        assert (model.coefficients[:, model.arrows.index(arrow)] == value).all()


def test_any_number_of_causes_can_be_drawn():
    graph = mcid.load({"directed": [[f"c{i}", "Y"] for i in range(80)]}, treatment="c0", outcome="Y").whole
    assert LinearModel(graph, {}, 20, 0).covariance([], ["Y"]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("X -> Y [beta=1.2]", "Y"),
        ("X -> M [beta=.8] Z -> M [beta=.8] X <-> Z [beta=0] M -> Y", "M"),
        ("X -> Y [beta=0] X <-> A [beta=.9] X <-> Y [beta=.9] A <-> Y [beta=-.9]", "Y"),
    ],
)
def test_impossible_values_name_the_variable_and_only_stop_sizing(text, name):
    problem = mcid.load(f"dag {{ {text} }}", treatment="X", outcome="Y", participant_cost=1)
    assert mcid.solve(problem).status == "optimal"
    with pytest.raises(mcid.InputError, match=f"those at {name} leave"):
        mcid.size(problem, error=0.1)


def test_lavaans_fixed_values():
    text = "Y ~ 0.3*X + b*Z + (-.2)*W + start(0.5)*V + 0.4?T\nX ~~ -0.1*Z\nY ~~ 2*Y\nf =~ 1*X + 0.7*Z\nY ~ 0.2*X:Z"
    problem = mcid.load(text, treatment="X", outcome="Y")
    assert {str(arrow): value for arrow, value in problem.coefficients.items()} == {
        "X -> Y": 0.3, "W -> Y": -0.2, "X <-> Z": -0.1, "f -> Z": 0.7,
    }  # fmt: skip
    assert "standardised" in str(problem.notes)
    assert all(unused in str(problem.notes) for unused in ("2*Y", "1*X", "0.2*X:Z"))


@pytest.mark.parametrize("suffix", ["json", "dagitty", "dot"])
def test_convert_keeps_the_model(suffix, tmp_path):
    problem = mcid.load(
        sized_instance(3), spreads={"v1": 2.5}, coefficients=[["v0", "<->", "v1", 1e-7]], edges=["v1 <-> v0"]
    )
    mcid.convert(problem, path := tmp_path / f"g.{suffix}")
    again = mcid.load(path)
    for key in ("coefficients", "spreads", "participant_cost", "latent"):
        assert getattr(again, key) == getattr(problem, key)


def test_edges_and_coefficients_are_checked():
    source = {"directed": [["a->b", "Y"], ["X", "Y"]], "treatment": "X", "outcome": "Y"}
    problem = mcid.load(source, edges=["X <- a->b"], coefficients={"a->b -> X": "-0.25"})
    assert problem.coefficients == {Arrow("a->b", "->", "X"): -0.25}
    for options, message in [
        ({"edges": ["X <-> y"]}, "did you mean 'Y'"),
        ({"edges": ["X -- Y"]}, "expected one edge"),
        ({"edges": ["Y -> X"]}, "cycle"),
        ({"coefficients": ["X <-> Y=0.1"]}, "has no edge X <-> Y"),
        ({"coefficients": ["X -> Y=nan"]}, "not a finite number"),
        ({"coefficients": ["X -> Y=0.1", "Y <- X=0.2"]}, "two different values"),
    ]:
        with pytest.raises(mcid.InputError, match=message):
            mcid.load(source, **options)
    assert "is not a number" in mcid.load('dag { X -> Y [beta="big"] }', treatment="X", outcome="Y").notes[0]


def test_yes_or_no_variables_are_read_and_written_back(run, tmp_path):
    question = ["X -> Y  Z -> Y", "--treatment", "X", "--outcome", "Y"]
    instance = run("convert", *question, "--binary", "X,Z=0.3", "--binary", "Y=1/4").json
    assert instance["binary"] == {"X": 0.5, "Z": 0.3, "Y": 0.25}
    for name in ("a.dagitty", "a.dot", "a.json"):
        mcid.convert(instance, tmp_path / name)
        assert mcid.load(mcid.load(tmp_path / name)).to_dict()["binary"] == instance["binary"]
    assert mcid.load("bow", binary="X").to_dict()["binary"] == {"X": 0.5}
    for flags, words in [
        ("X=30", "below 1"),
        ("X=0", "above 0"),
        ("Q", "not a variable"),
        ("X --spread X=2", "spread"),
    ]:
        ran = run("convert", *question, "--binary", *flags.split())
        assert (ran.code, words in ran.err) == (2, True), ran.err
