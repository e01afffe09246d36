"""The public surface, stored files, and the package as it is installed."""

import http.client
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import zipfile
from types import ModuleType

import pytest
from serving import served
from support import ROOT

import mcid

STORED = ROOT / "tests" / "stored"


def test_only_the_listed_names_are_public():
    assert not any(isinstance(getattr(mcid, name), ModuleType) for name in mcid.__all__)
    ours = {name for name, value in vars(mcid).items() if getattr(value, "__module__", "").startswith("mcid")}
    assert {name for name in ours if not name.startswith("_")} <= set(mcid.__all__)


@pytest.mark.parametrize("folder", [STORED, STORED / "prices"], ids=["first keys", "effects and prices"])
def test_stored_files_of_format_1_still_open(run, tmp_path, folder):
    """These files stand for users' own. They are never rewritten."""
    stored = json.loads((folder / "instance.json").read_text())
    assert run("convert", folder / "instance.json").json == stored
    result = run("solve", folder / "instance.json", "--json").json
    old = json.loads((folder / "result.json").read_text())
    assert all(result[key] == old[key] for key in ("status", "cost", "lower_bound", "experiments", "solver", "format"))
    assert result.get("measure") == old.get("measure")
    assert mcid.decode(folder / "model.wcnf.map.json", folder / "model.out").cost == old["cost"]
    shutil.copytree(folder / "study", tmp_path / "study")
    outcome = mcid.study(folder / "study.toml", tmp_path / "study")
    assert (outcome.runs, outcome.new_runs, outcome.disagreements) == (4, 0, [])


@pytest.mark.parametrize("name", ["clusters", "offer", "pilot", "unequal"])
def test_a_stored_study_with_the_later_keys_still_opens(run, name):
    instance, plan = (STORED / name / file for file in ("instance.json", "plan.json"))
    assert run("convert", instance).json == json.loads(instance.read_text())
    problem, stored = mcid.load(instance), json.loads(plan.read_text())["plans"][0]
    tables = mcid.simulate(problem, plan)
    assert list(map(len, tables.values())) == [table["rows"] for table in stored["tables"]]
    (found,), (planned,) = mcid.estimate(problem, None, tables, plan=plan).slopes, stored["slopes"]
    assert found["error"] == pytest.approx(planned["error"], rel=0.3)
    assert bool(mcid.assumptions(problem, plan=plan).fatal) == (name == "offer")  # a trial rests on no absent edge


@pytest.mark.parametrize("command", ["simulate -o tables", "protocol -o p.html", "assumptions", "check"])
def test_a_plan_may_come_through_a_pipe(run, monkeypatch, command):
    instance, plan = (STORED / "pilot" / file for file in ("instance.json", "plan.json"))
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(plan.read_bytes())))
    piped, named = (run(*command.split(), instance, "--plan", source) for source in ("-", plan))
    assert (piped.code, piped.out.split("--plan")[0]) == (0, named.out.split("--plan")[0])


def test_a_stored_result_and_protocol_with_the_later_keys_still_open(run):
    folder = STORED / "offer"
    old, new = json.loads((folder / "result.json").read_text()), run("solve", folder / "instance.json", "--json").json
    assert (new["status"], new["instruments"]) == (old["status"], old["instruments"])
    assert run("solve", folder / "protocol.html", "--json").json["instruments"] == old["instruments"]
    assert run("check", folder / "protocol.html", "--plan", folder / "protocol.html", "--json").json["violations"] == []


def test_a_stored_instance_with_the_keys_for_sizing_still_opens(run):
    path = STORED / "sized" / "instance.json"
    assert run("convert", path).json == json.loads(path.read_text())
    assert run("solve", path, "--default-cost", "inf", "--json").json["experiments"] == [["W"], ["X"]]


@pytest.fixture
def checkout(tmp_path):
    for module in ("setuptools.command.bdist_wheel", "pip"):
        pytest.importorskip(module)
    copy = tmp_path / "checkout"
    for folder in ("app", "graphs", "models", "solvers", "instances"):
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__", "*.so"))
    for file in ("pyproject.toml", "README.md", "LICENSE", "MANIFEST.in"):
        shutil.copy(ROOT / file, copy)
    return copy


def pip(*arguments):
    offline = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([sys.executable, "-m", "pip", *map(str, arguments), *offline], check=True)


def assert_runs_the_main_job(source, target):
    pip("install", source, "--target", target, "--no-compile")
    settings = {"env": os.environ | {"PYTHONPATH": str(target)}, "cwd": target.parent, "text": True}
    assert subprocess.check_output([sys.executable, "-c", "import mcid; print(mcid.__file__)"], **settings).startswith(
        str(target)
    )
    answer = subprocess.check_output([sys.executable, target / "bin" / "mcid", "solve", "drug", "--json"], **settings)
    assert json.loads(answer)["experiments"] == [["X1"]]


def test_the_wheel_holds_everything_and_runs(checkout, tmp_path):
    wanted = {
        "mcid/" + path.relative_to(checkout).as_posix().removeprefix("app/")
        for path in checkout.glob("*/**/*")
        if path.is_file()
    }
    pip("wheel", checkout, "--wheel-dir", tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    held = {name for name in zipfile.ZipFile(wheel).namelist() if name.startswith("mcid/")}
    assert all("_pruning" in name for name in held ^ wanted)  # its source, or what a compiler made of it
    assert_runs_the_main_job(wheel, tmp_path / "site")
    pytest.importorskip("tornado")
    with served(env=os.environ | {"PYTHONPATH": str(tmp_path / "site")}, cwd=tmp_path) as server:
        connection = http.client.HTTPConnection("127.0.0.1", server.port)
        connection.request("GET", "/main.js")
        assert connection.getresponse().read() == (checkout / "app" / "page" / "static" / "main.js").read_bytes()
        connection.close()


def test_the_source_package_holds_no_test(checkout, tmp_path):
    (checkout / "tests").mkdir()
    shutil.copy(__file__, checkout / "tests")
    build = f"from setuptools import build_meta; build_meta.build_sdist({str(tmp_path)!r})"
    subprocess.run([sys.executable, "-c", build], cwd=checkout, check=True, capture_output=True)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as package:
        assert {"tests", "app"} & {name.split("/")[1] for name in package.getnames() if "/" in name} == {"app"}


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_it_installs_from_a_git_url_with_no_compiler(checkout, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    identity = ["-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"]
    for command in (["init", "-q"], ["add", "."], [*identity, "commit", "-qm", "test"]):
        subprocess.run(["git", *command], cwd=checkout, check=True)
    assert_runs_the_main_job(f"git+{checkout.as_uri()}", tmp_path / "site")
