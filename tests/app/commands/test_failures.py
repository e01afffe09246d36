"""No command loses a file, and no failure looks like an answer."""

import os
import subprocess
import sys

import pytest

import mcid

GRAPH = "digraph { X [exposure=true] Y [outcome=true] X -> Y }"
SPEC = 'solvers = ["auto"]\n[[instances]]\nfiles = ["drug"]\n'


def command(*arguments, **options):
    return subprocess.run([sys.executable, "-m", "mcid", *arguments], **{"stderr": subprocess.PIPE} | options)


@pytest.mark.parametrize(
    "line",
    [
        "convert a.dot -o a.dot",
        "convert a.dot -o ./link.dot",
        "convert a.dot --costs costs.txt -o costs.txt",
        "export a.lp -o a.lp",
        "draw a.svg -o a.svg",
        "generate hidden --file a.dot -o a.dot",
        "export drug -o notes.lp",
    ],
)
def test_no_input_and_no_strangers_file_is_overwritten(run, write, tmp_path, line):
    pytest.importorskip("matplotlib")
    contents = dict.fromkeys(("a.dot", "a.lp", "a.svg"), GRAPH) | {"costs.txt": "X,1", "notes.lp.map.json": "{}"}
    for name, text in contents.items():
        write(name, text)
    os.link(tmp_path / "a.dot", tmp_path / "link.dot")
    ran = run(*line.split())
    assert (ran.code, "also an input" in ran.err or "did not write" in ran.err) == (2, True)
    assert {name: (tmp_path / name).read_text() for name in contents} == contents
    with pytest.raises(mcid.InputError, match="also an input"):
        mcid.convert("a.dot", "a.dot")


@pytest.mark.parametrize("name", ["results.csv", "report.html", "study.json", "results.jsonl"])
def test_a_study_leaves_a_strangers_file(run, write, tmp_path, name):
    write("s.toml", SPEC)
    theirs = write(name, '{"format": 1, "mine": 2}')
    assert run("study", "s.toml", "-o", ".").code == run("report", ".").code == 2
    assert theirs.read_text() == '{"format": 1, "mine": 2}'
    assert {path.name for path in tmp_path.iterdir()} == {name, "s.toml"}


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a full device")
@pytest.mark.parametrize("line", ["solve drug", "solve drug --budget 1 --json", "convert drug", "--help"])
def test_a_full_disk(line):
    with open("/dev/full", "w") as full:
        done = command(*line.split(), stdout=full)
        assert (done.returncode, done.stderr) == (5, b"mcid: failed: input or output: No space left on device\n")
        assert command(*line.split(), stdout=full, stderr=full).returncode == 5


@pytest.mark.skipif(os.name != "posix", reason="closes a pipe")
def test_a_closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    done = command("solve", "drug", stdout=writing)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


def test_a_fault_of_a_solver_or_a_plugin(run, write):
    mcid.register_solver("broken", lambda search: 1 / 0, exact=True)
    ran = run("solve", "drug", "--solver", "broken")
    assert (ran.code, "ZeroDivisionError" in ran.err, "Traceback" in ran.err) == (5, True, False)
    assert run("solve", "drug", "--plugin", write("p.py", "raise SystemExit(1)")).code == 2


def test_a_cluster_of_another_version(run, write, monkeypatch):
    distributed = pytest.importorskip("distributed")

    def refuse(*arguments, **options):
        raise TypeError("identity() got an unexpected keyword argument")

    monkeypatch.setattr(distributed, "Client", refuse)
    ran = run("study", write("s.toml", SPEC), "-o", "out", "--scheduler", "a mock")
    assert (ran.code, "same versions of Dask" in ran.err) == (2, True)


def test_a_narrow_console_gets_words():
    done = command("solve", "front-door", stdout=subprocess.PIPE, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert b"= sum_{M} P(M | X) sum_{X'}" in done.stdout


@pytest.mark.parametrize(
    ("spec", "said", "unsaid"),
    [
        ('name = "Привет"'.encode("cp1251"), "UTF-8", "--encoding"),
        ("name = " + "[" * 5000, "100 deep", "recursion"),
        ('solvers = ["auto"]\n[[instances]]\nfamily = "wide"\nn = 1\nseeds = 1000000000', "100,000,000", "Traceback"),
    ],
    ids=["encoding", "nesting", "seeds"],
)
def test_advice_that_can_be_followed(run, write, spec, said, unsaid):
    ran = run("study", write("s.toml", spec), "-o", "out")
    assert (ran.code, said in ran.err, unsaid in ran.err) == (2, True, False)
