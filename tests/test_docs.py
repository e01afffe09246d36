"""Each page's examples run in order, in a scratch folder, and print what the page shows.

A block after `<!-- file: NAME -->` is saved under that name. `sh` blocks install or measure, and are not run here.
"""

import doctest
import re
import shlex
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
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            names.update(test.globs)
        elif language == "console":
            for command, expected in re.findall(r"^\$ mcid (.*)\n((?:(?!\$ ).*\n)*)", body, re.MULTILINE):
                ran = run(*shlex.split(command))
                assert ran.code in (0, 1), ran.err
                assert not expected or doctest.OutputChecker().check_output(expected, ran.out, FLAGS), ran.out


def test_every_public_name_is_documented():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert [name for name in mcid.__all__ if f"`{name}" not in reference] == []
