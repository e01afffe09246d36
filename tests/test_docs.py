"""Each page's examples run in order, in a scratch folder, and print what the page shows.

A block after `<!-- file: NAME -->` is saved under that name. `sh` blocks install or measure, and are not run here.
"""

import doctest
import inspect
import os
import re
import shlex
import subprocess
import sys
from types import ModuleType

import pytest
from support import ROOT

import mcid
from mcid.models.constraints.base import KINDS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(page, run, write, monkeypatch):
    for extra in ("matplotlib", "gymnasium", "sklearn"):
        pytest.importorskip(extra)
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!https:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    monkeypatch.setattr("mcid.models.constraints.base.KINDS", dict(KINDS))
    monkeypatch.setitem(sys.modules, "page", ModuleType("page"))
    names = vars(sys.modules["page"])
    for file, language, body in BLOCK.findall(text):
        if file:
            write(file, body)
        elif language == "python":
            exec(body, names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(body, names, page.name, None, 0)
            assert not doctest.DocTestRunner(verbose=False, optionflags=FLAGS).run(test, clear_globs=False).failed
            names.update(test.globs)
        elif language == "console":
            for command, expected in re.findall(r"^\$ mcid (.*)\n((?:(?!\$ ).*\n)*)", body, re.MULTILINE):
                ran = run(*shlex.split(command))
                assert ran.code in (0, 1), ran.err
                assert not expected or doctest.OutputChecker().check_output(expected, ran.out, FLAGS), ran.out


def test_every_public_name_is_documented():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert [name for name in mcid.__all__ if f"`{name}" not in reference] == []


DOCUMENTED = [name for name in mcid.__all__ if inspect.isfunction(getattr(mcid, name))]


@pytest.mark.parametrize("name", DOCUMENTED)
def test_a_public_function_types_and_explains_each_parameter(name):
    function = getattr(mcid, name)
    explained = re.findall(r"^    ([\w, ]+): ", inspect.getdoc(function), re.MULTILINE)
    parameters = inspect.signature(function).parameters
    assert sorted(", ".join(explained).split(", ")) == sorted(parameters)
    assert not {str(each.annotation) for each in parameters.values()} & {"typing.Any", str(inspect.Parameter.empty)}
    assert ">>>" in function.__doc__


@pytest.mark.parametrize("name", [name for name in mcid.__all__ if ">>>" in (getattr(mcid, name).__doc__ or "")])
def test_the_example_in_a_docstring(name, run, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr("mcid.models.constraints.base.KINDS", dict(KINDS))
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(getattr(mcid, name)), {"mcid": mcid}, name, None, 0)
    said = []
    assert not doctest.DocTestRunner(verbose=False, optionflags=FLAGS).run(test, out=said.append).failed, "".join(said)


def test_mypy_accepts_the_manual_and_rejects_wrong_arguments(tmp_path):
    pytest.importorskip("mypy")
    package = tmp_path / "site" / "mcid"  # laid out as installed, which an editable install is not
    package.mkdir(parents=True)
    for path in [*(ROOT / "app").iterdir(), *(ROOT / name for name in ("graphs", "models", "solvers", "instances"))]:
        (package / path.name).symlink_to(path)
    scripts = []
    for page in PAGES:
        code = []
        for file, language, body in BLOCK.findall(page.read_text(encoding="utf-8")):
            if language == "pycon":
                code += [example.source for example in doctest.DocTestParser().get_examples(body)]
            elif language == "python" and not file:
                code.append(body)
        scripts.append(tmp_path / f"page_{page.stem.replace('-', '_')}.py")
        scripts[-1].write_text("".join(code), encoding="utf-8")
    wrong = ["load(3)", "load('drug', costs=3)", "load('drug', default_cost=[1])", "load('drug', treatmnet='X')"]
    wrong.append("estimate(mcid.load('drug')).slopes[0]['slop']")
    (tmp_path / "wrong.py").write_text("import mcid\n" + "".join(f"mcid.{call}\n" for call in wrong))
    flags = ["--follow-imports=silent", "--ignore-missing-imports", "--allow-redefinition", "--check-untyped-defs"]
    command = [sys.executable, "-m", "mypy", *flags, "wrong.py", *scripts]
    settings = {"cwd": tmp_path, "env": os.environ | {"MYPYPATH": str(package.parent)}}
    said = subprocess.run(command, capture_output=True, text=True, **settings).stdout
    faults = set(re.findall(r"^(\S+):(\d+): error", said, re.MULTILINE))
    assert faults == {("wrong.py", str(line)) for line in range(2, len(wrong) + 2)}, said


@pytest.mark.parametrize("name", [name for name in DOCUMENTED if not name.startswith("register_")])
def test_the_reference_lists_each_parameter(name):
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    listed = re.search(rf"`{name}\(([^`]*)\)`", reference)[1]
    assert set(inspect.signature(getattr(mcid, name)).parameters) <= set(re.findall(r"\w+", listed))
