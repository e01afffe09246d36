"""Whether the tests notice a wrong formula: one operator, number or call of the statistics is changed at a time.

python benchmarks/mutants.py FOLDER [--count 200] [--seed 1] [--again]

It works on a copy in FOLDER. Only the tests of the statistics count, and of them those that reach the changed line,
the quickest first. `--again` tries the last run's survivors on the present tests.
"""

import argparse
import ast
import json
import os
import random
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import Queue

import coverage
from measure import heading, row

ROOT = Path(__file__).resolve().parents[1]
TESTS = ["tests/app/estimation", "tests/app/planning", "tests/app/data"]
MODULES = """
    estimation/methods/*.py estimation/checks/*.py estimation/sensitivity.py planning/*_errors.py planning/allocation.py
    planning/detection.py planning/enrolment.py planning/goals.py planning/pilot.py planning/power.py
    planning/premises.py planning/questions.py planning/row_costs.py planning/scales.py planning/simulation.py
    planning/t_test.py planning/take_up.py planning/uneven_groups.py planning/unstated.py
""".split()  # noqa: SIM905
OPERATORS = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult, ast.Pow: ast.Mult}
CALLS = {"min": "max", "max": "min", "minimum": "maximum", "maximum": "minimum", "sqrt": "fabs", "mean": "sum"}
WORKERS, MOST_SECONDS = 2, 300


def changes(tree):
    """Each node that can be changed, with what would stand in its place."""
    for node in ast.walk(tree):
        match node:
            case ast.BinOp(left, op, right) if type(op) in OPERATORS:
                yield node, ast.BinOp(left, OPERATORS[type(op)](), right)
                if isinstance(op, ast.Add | ast.Sub | ast.Mult):
                    yield node, left
            case ast.Call(ast.Name(name), arguments, keywords) if name in ("min", "max"):
                yield node, ast.Call(ast.Name(CALLS[name]), arguments, keywords)
            case ast.Call(ast.Attribute(owner, name), arguments, keywords) if name in CALLS:
                yield node, ast.Call(ast.Attribute(owner, CALLS[name]), arguments, keywords)


def all_mutants():
    """Named by their text, so that they are found again when lines have moved."""
    for path in sorted({path for pattern in MODULES for path in (ROOT / "app").glob(pattern)}):
        source = path.read_text(encoding="utf-8")
        lines = source.encode().splitlines(keepends=True)
        for node, other in changes(ast.parse(source)):
            before = b"".join(lines[: node.lineno - 1]) + lines[node.lineno - 1][: node.col_offset]
            after = lines[node.end_lineno - 1][node.end_col_offset :] + b"".join(lines[node.end_lineno :])
            file, line = str(path.relative_to(ROOT / "app")), lines[node.lineno - 1].decode().strip()
            name = f"{file}: {line} ## {ast.unparse(node)} => {ast.unparse(other)}"
            yield name, (file, node.lineno, before + f"({ast.unparse(other)})".encode() + after)


def copied(folder):
    """The package as it is installed, beside the tests."""
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(ROOT / "app", folder / "mcid")
    for name in ("graphs", "models", "solvers", "instances"):
        shutil.copytree(ROOT / name, folder / "mcid" / name)
    for name in ("tests", "benchmarks"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "pyproject.toml", folder)
    return folder


def pytest(folder, *arguments, timeout=None):
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=timeout, check=False)


def tests_by_line(folder):
    """From a run without a change, which must pass."""
    ran = pytest(folder, *TESTS, f"-n{WORKERS}", "--cov=mcid", "--cov-context=test", "--cov-report=", "--durations=0")
    if ran.returncode:
        sys.exit(ran.stdout)
    timed = (line.split(None, 2) for line in ran.stdout.splitlines() if "s call " in line)
    seconds = {test: float(time.rstrip("s")) for time, _, test in timed}
    data = coverage.CoverageData(str(folder / ".coverage"))
    data.read()

    def reaching(file, line):
        contexts = data.contexts_by_lineno(str(folder / "mcid" / file)).get(line, [])
        tests = {context.rpartition("|")[0] for context in contexts}
        # What runs on import, or in a fixture that several tests share, may bear on any test.
        is_shared = any(not context.endswith("|run") for context in contexts)
        return sorted(seconds if is_shared else tests, key=lambda test: (seconds.get(test, 0), test))

    return reaching


def survives(folder, file, source, tests):
    path = folder / "mcid" / file
    original = path.read_bytes()
    path.write_bytes(source)
    (folder / "chosen").write_text("\n".join(tests), encoding="utf-8")
    try:
        ran = pytest(folder, "-x", "@chosen", timeout=MOST_SECONDS) if tests else None
    except subprocess.TimeoutExpired:
        print(f"a change in {file} counts as noticed, since its tests did not end", flush=True)
        return False
    finally:
        path.write_bytes(original)
    if ran and ran.returncode not in (0, 1):
        raise RuntimeError(ran.stdout + ran.stderr)
    return not (ran and ran.returncode)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=lambda text: Path(text).resolve())
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--again", action="store_true")
    options = parser.parse_args()
    mutants, record = dict(all_mutants()), options.folder / "survivors.json"
    if options.again:
        chosen = [name for name in json.loads(record.read_text()) if name in mutants]
    else:
        chosen = random.Random(options.seed).sample(sorted(mutants), options.count)
    first = copied(options.folder / "unchanged")
    if not (options.folder / "shared").exists() and (ROOT.parent / "shared").is_dir():
        (options.folder / "shared").symlink_to(ROOT.parent / "shared")
    reaching, free = tests_by_line(first), Queue()
    tests = {name: reaching(*mutants[name][:2]) for name in chosen}
    os.environ["PYTHONDONTWRITEBYTECODE"] = "1"  # a compiled change could be taken for the next, of the same size
    for number in range(WORKERS):
        shutil.rmtree(copy := options.folder / f"worker{number}", ignore_errors=True)
        free.put(shutil.copytree(first, copy))

    def tried(name):
        (file, line, source), copy = mutants[name], free.get()
        try:
            if lives := survives(copy, file, source, tests[name]):
                print(f"line {line} of {name}, with {len(tests[name])} tests", flush=True)
        finally:
            free.put(copy)
        return lives

    with ThreadPoolExecutor(WORKERS) as pool:
        survivors = [name for name, lives in zip(chosen, pool.map(tried, chosen), strict=True) if lives]
    record.write_text(json.dumps(survivors, indent=1))
    heading("Changed formulas", "possible", "tried", "survived")
    row(len(mutants), len(chosen), len(survivors))


if __name__ == "__main__":
    main()
