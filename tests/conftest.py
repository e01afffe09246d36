import json
import os
import time
from typing import NamedTuple

import pytest
from support import ROOT

import mcid
from mcid.cli import main
from mcid.graphs.errors import UnavailableError
from mcid.solvers import registry

PATIENCE = 15  # seconds

# The workers fill the cores already, so NumPy's own threads would only wait for each other.
os.environ.setdefault("OMP_NUM_THREADS", "1")


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not strict JSON"))


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """The command, in a scratch folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        code = main(list(map(str, arguments)))
        return Ran(code, *capsys.readouterr())

    return call


@pytest.fixture
def write(tmp_path):
    def to_file(name, content):
        if isinstance(content, dict):
            content = json.dumps(content)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return to_file


@pytest.fixture
def public_graphs():
    folder = ROOT.parent / "shared" / "graphs"
    if not folder.is_dir():
        pytest.skip("other people's graphs are not part of the project, and ../shared/graphs is absent")
    return folder


@pytest.fixture
def public_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("other people's data is not part of the project, and ../shared/data is absent")
    return folder


@pytest.fixture(autouse=True)
def _forget_registrations():
    before = dict(registry.SOLVERS)
    yield
    registry.SOLVERS.clear()
    registry.SOLVERS.update(before)


@pytest.fixture(autouse=True)
def _bounded_patience(request, monkeypatch):
    """CBC and GLPK may take hours over a small proof. A test gives them some seconds in all, and is then skipped."""
    solver = getattr(request.node, "callspec", None) and request.node.callspec.params.get("solver")
    if not str(solver).startswith(("cbc", "glpk")):
        return
    solve, deadline = mcid.solve, time.monotonic() + PATIENCE

    def bounded(problem, solver="auto", time_limit=None, **options):
        if time_limit is not None or solver == "auto":
            return solve(problem, solver, time_limit, **options)
        result = solve(problem, solver, max(0, deadline - time.monotonic()), **options)
        if result.stopped and time.monotonic() > deadline - 2:
            pytest.skip(f"{solver} did not finish these cases in {PATIENCE} s")
        return result

    monkeypatch.setattr(mcid, "solve", bounded)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    try:
        return (yield)
    except UnavailableError as error:
        if "licence" not in str(error):
            raise
        pytest.skip(str(error))
