import json
from typing import NamedTuple

import pytest
from support import ROOT

from mcid.cli import main
from mcid.graphs.errors import UnavailableError
from mcid.solvers import registry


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


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    try:
        return (yield)
    except UnavailableError as error:
        if "licence" not in str(error):
            raise
        pytest.skip(str(error))
