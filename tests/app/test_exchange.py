"""Outside solvers read our files, reach our optimum, and their answers decode."""

import json
import shutil
import subprocess

import highspy
import pytest
from truth import binding_instance, cases
from truth_with_prices import priced_instance

import mcid

AWKWARD = ["a b", "1x", "x[1]", "end", "Größe", "a-b\nMinimize", "x2", "\\ c", "h 1 0", "e1"]


def renamed(data, names):
    if isinstance(data, dict):
        return {renamed(key, names): renamed(value, names) for key, value in data.items()}
    return [renamed(item, names) for item in data] if isinstance(data, list) else names.get(data, data)


def problems():
    names = {f"v{i}": name for i, name in enumerate(AWKWARD)}
    instances = [
        case["instance"]
        for case in cases("optima")[:8] + cases("constrained")[::5] + cases("effects")[::9] + cases("measuring")[::6]
    ]
    yield from (mcid.load(renamed(instance, names)) for instance in [*instances, *map(binding_instance, range(8))])
    yield from map(mcid.load, map(priced_instance, range(4)))
    yield mcid.load("front-door")  # no district is left
    yield mcid.load("bow", costs={"X": 2.5})  # everything is forced
    yield mcid.load("bow", forbid="X")
    yield mcid.load("layers", default_cost=0)
    yield mcid.load("drug", constraints=[mcid.Budget(1)])


def exported(problem, path, **options):
    map_path = mcid.export(problem, path, **options)
    return map_path, json.loads(map_path.read_text(encoding="utf-8"))["scale"], mcid.solve(problem).cost


def assert_decodes(map_path, solution, cost):
    result = mcid.decode(map_path, solution)
    assert (result.status, result.cost) == ("infeasible" if cost is None else "optimal", cost)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("options", [{}, {"presolve": False}, {"formulation": "hedges"}], ids=str)
def test_scip(tmp_path, suffix, options):
    scip = pytest.importorskip("pyscipopt")
    path, solution = tmp_path / f"m.{suffix}", tmp_path / "m.sol"
    for problem in problems():
        map_path, scale, cost = exported(problem, path, **options)
        assert path.read_bytes().isascii()
        model = scip.Model()
        model.hideOutput()
        model.readProblem(str(path))
        model.optimize()
        if cost is None:
            assert model.getStatus() == "infeasible"
            solution.write_text("solution status: infeasible\nno solution available\n")
        else:
            assert round(model.getObjVal()) / scale == cost
            model.writeBestSol(str(solution))
        assert_decodes(map_path, solution, cost)


@pytest.mark.parametrize(("suffix", "style"), [("lp", -1), ("lp", 0), ("mps", 1), ("lp", 2), ("mps", 3), ("lp", 4)])
def test_highs_solution_files(tmp_path, suffix, style):
    path, solution = tmp_path / f"m.{suffix}", tmp_path / "m.sol"
    for problem in problems():
        map_path, _, cost = exported(problem, path)
        highs = highspy.Highs()
        for option, value in {"output_flag": False, "mip_rel_gap": 0}.items():
            highs.setOptionValue(option, value)
        assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
        highs.run()
        highs.writeSolution(str(solution), style)
        assert_decodes(map_path, solution, cost)


@pytest.mark.skipif(not shutil.which("glpsol"), reason="needs GLPK")
@pytest.mark.parametrize("flag", ["-o", "-w"])
def test_glpsol(tmp_path, flag):
    path, solution = tmp_path / "m.lp", tmp_path / "m.sol"
    for problem in list(problems())[-10:]:
        map_path, _, cost = exported(problem, path)
        subprocess.run(["glpsol", "--lp", path, flag, solution], check=True, capture_output=True)
        assert_decodes(map_path, solution, cost)


def test_an_assignment_counts_though_the_solver_gave_up(run, write):
    assert run("export", "drug", "-o", "m.wcnf").code == 0
    cheap = mcid.NativeModel(mcid.load("drug")).experiments[0]["X1"]
    assert (
        run("decode", "m.wcnf.map.json", write("out", f"o 1\ns UNKNOWN\nv 1 {cheap}\n"), "--json").json["cost"] == 2.5
    )


@pytest.mark.parametrize(("legacy", "formulation"), [(False, "rounds"), (True, "rounds"), (False, "hedges")])
def test_toulbar2(tmp_path, legacy, formulation):
    toulbar2 = pytest.importorskip("pytoulbar2")
    path, solution = tmp_path / "m.wcnf", tmp_path / "m.out"
    for problem in problems():
        map_path, scale, cost = exported(problem, path, legacy=legacy, formulation=formulation)
        assert path.read_text().startswith("p wcnf" if legacy else "h ")
        network = toulbar2.CFN()
        try:
            network.Read(str(path))
            answer = network.Solve()
        except network.Contradiction:
            answer = None
        if cost is None:
            assert answer is None
            solution.write_text("s UNSATISFIABLE\n")
        else:
            assert answer[1] / scale == cost
            literals = " ".join(str(i if value else -i) for i, value in enumerate(answer[0], 1))
            solution.write_text(
                f"c a remark\no 1\ns OPTIMUM FOUND\nv {literals if legacy else ''.join(map(str, answer[0]))}\n"
            )
        assert_decodes(map_path, solution, cost)


def test_a_wrong_answer_is_not_passed_on(run, write):
    assert run("export", "drug", "-o", "m.wcnf").code == 0
    dear = json.loads(write("x", "").with_name("m.wcnf.map.json").read_text())["experiments"][0]["X3"]
    assert run("decode", "m.wcnf.map.json", write("none", "s OPTIMUM FOUND\nv 1\n")).code == 4
    assert run("decode", "m.wcnf.map.json", write("lie", "s UNSATISFIABLE\n")).code == 4
    assert run("decode", "m.wcnf.map.json", write("gave-up", "s UNKNOWN\n")).code == 3
    assert run("decode", "m.wcnf.map.json", write("prose", "hello\n")).code == 2
    assert run("decode", "m.wcnf.map.json", write("relaxed", "x1 1\nx2 0.5\n")).code == 2
    assert run("decode", "prose", "none").code == 2
    ran = run("decode", "m.wcnf.map.json", write("dear", f"s OPTIMUM FOUND\nv 1\nv {dear} 0\n"), "--json")
    assert (ran.json["status"], ran.json["cost"], ran.json["experiments"]) == ("feasible", 10, [["X3"]])


def test_the_size_limit_leaves_the_old_file(run, write):
    old = write("m.lp", "precious")
    ran = run("export", "layers", "-o", old, "--max-rows", 10)
    assert (ran.code, old.read_text(), "--max-rows" in ran.err) == (2, "precious", True)
    assert run("export", "layers", "-o", old, "--max-rows", 1000).code == 0
    assert sorted(path.name for path in old.parent.iterdir()) == ["m.lp", "m.lp.map.json"]


def test_native_objects_reach_the_same_optimum():
    import pyomo.environ as pyo
    from ortools.sat.python import cp_model
    from pysat.examples.rc2 import RC2

    for problem in problems():
        if (cost := mcid.solve(problem).cost) is None:
            continue
        native = mcid.NativeModel(problem)
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        solver.parameters.catch_sigint_signal = False
        solver.solve(native.cpsat())
        assert round(solver.objective_value) / native.scale == cost
        ilp = native.pyomo()
        pyo.SolverFactory("highs").solve(ilp, options={"mip_rel_gap": 0})
        assert round(pyo.value(ilp.cost)) / native.scale == cost
        with RC2(native.wcnf()) as rc2:
            true = rc2.compute()
        assert (
            mcid.check(problem, native.design(true), [v for v, x in native.measure.items() if x in true]).cost == cost
        )


def test_the_small_model_has_the_optimum_of_middle_sized_problems():
    from pysat.examples.rc2 import RC2

    for seed in range(24):
        prices = {"treatments": 3, "prices": 20, "q": 0.04} if seed % 4 == 3 else {"districts": 1 + seed % 3, "q": 0.25}
        problem = mcid.generate("er", n=28, p=0.25, seed=seed, **prices)
        free = mcid.solve(problem).experiments
        if seed % 2 and free:
            problem = problem.with_constraints(mcid.MaxSize(len(free[0]) - 1))
        native = mcid.NativeModel(problem, formulation="hedges")
        with RC2(native.wcnf(), adapt=True, exhaust=True, minz=True) as rc2:
            assert (None if rc2.compute() is None else rc2.cost / native.scale) == mcid.solve(problem).cost


def test_an_outside_optimum_that_leaves_a_hedge_is_a_bound(run, write):
    assert "--formulation hedges" in run("export", "layers", "-o", "m.wcnf", "--max-rows", 10).err
    assert run("export", "layers", "-o", "m.wcnf", "--formulation", "hedges").code == 0
    stored = json.loads(write("x", "").with_name("m.wcnf.map.json").read_text())
    variables = stored["experiments"][0]
    for names, words in ((["X1", "X2"], "and meets"), (["X1"], "does not meet")):
        assert not mcid.check(mcid.load("layers"), [names])
        answer = write("out", f"s OPTIMUM FOUND\nv 1 {' '.join(str(variables[name]) for name in names)}\n")
        result = run("decode", "m.wcnf.map.json", answer, "--json").json
        assert (result["cost"], result["experiments"]) == (2, stored["design"]["experiments"])
        assert words in result["notes"][0]
    stored["design"]["experiments"] = [["X1"]]
    assert run("decode", write("changed.json", stored), "out").code == 4
