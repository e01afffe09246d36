"""Whether a sized plan keeps its promise, and how long planning takes.

python benchmarks/planning.py GRAPHS [promise] [sizing] [assumptions]
"""

import json
import random
import re
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from measure import heading, row, timed

import mcid
from mcid.api.loading import diagram_of
from mcid.graphs.admg import reach
from mcid.models.linear import LinearModel

TWO_TABLES = "X -> M [beta=.4] M -> Y [beta=.4] W -> Y [beta=.3] X <-> {M W} [beta=.2] W <-> {M Y} [beta=.2]"
PLANS = {
    "adjustment": ("X -> Y [beta=.3] {A B} -> {X Y} [beta=.3]", {}),
    "small trial": ("X -> Y [beta=.55] X <-> Y [beta=.1] A -> Y [beta=.3]", {"costs": {"X": 5}}),
    "front-door": ("X -> M [beta=.4] M -> Y [beta=.3] X <-> Y [beta=.2]", {}),
    "two tables": (TWO_TABLES, {"treatment": ["X", "W"], "costs": {"X": 5, "W": 30}, "constraints": [mcid.MaxSize(1)]}),
}


def as_warned(plan):
    """With the participants that its warning says to add."""
    more = sum(map(int, re.findall(r"enrol (\d+) more", " ".join(plan.warnings))))
    return replace(plan, tables=[table | {"rows": table["rows"] + more} for table in plan.tables])


def promise(_, runs=1000):
    heading(f"Plans for 80% power, simulated {runs:,} times", "plan", "rows", "power", "rows, as warned", "power")
    for name, (text, options) in PLANS.items():
        problem = mcid.load(f"dag {{ {text} }}", **{"treatment": "X", "outcome": "Y", "participant_cost": 9} | options)
        sized, cells = mcid.size(problem, power=0.8).plans[0], []
        for plan in (sized, as_warned(sized)):
            studies = (mcid.simulate(problem, plan, seed=seed) for seed in range(runs))
            slopes = [mcid.estimate(problem, None, tables, plan=plan).slopes for tables in studies]
            powers = np.mean([[slope["interval"][0] > 0 for slope in each] for each in slopes], axis=0)
            cells += [
                " + ".join(str(table["rows"]) for table in plan.tables),
                " and ".join(map("{:.0%}".format, powers)),
            ]
        row(name, *cells)


def priced(graphs):
    """The published diagrams and a network of some 200 variables, with made-up costs and prices on everything."""
    for path in [*sorted(Path(graphs, "dagitty").glob("*.dagitty")), Path(graphs, "networks", "andes.csv")]:
        try:
            diagram = diagram_of(path)
        except mcid.InputError:
            continue  # it has a selection node
        rng, graph = random.Random(0), diagram.graph()
        if not diagram.treatment:
            outcome = max(graph.order, key=lambda v: len(reach([v], graph.parents)))
            treatment = max(graph.parents[outcome], key=lambda v: len(reach([v], graph.parents)))
            diagram.treatment, diagram.outcome = [graph.names[treatment]], [graph.names[outcome]]
        seen = [name for name in graph.names if name not in diagram.latent]
        diagram.costs = {name: rng.randint(5, 40) + 60 * (name in diagram.treatment) for name in seen}
        diagram.measure_costs = {name: rng.randint(1, 10) for name in seen}
        diagram.participant_cost = 20
        yield path.stem, diagram


def whole_process(command, instance, *flags):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "instance.json")).write_text(json.dumps(instance))
        arguments = [sys.executable, "-m", "mcid", command, path, "--json", *flags]
        ran, seconds = timed(lambda: subprocess.run(arguments, capture_output=True), 3)
    if ran.returncode > 1:
        raise SystemExit(ran.stderr.decode())
    return json.loads(ran.stdout), seconds


def sizing(graphs):
    heading("mcid size, as a whole process", "diagram", "variables", "coefficients (s)", "none (s)", "searched")
    for name, diagram in priced(graphs):
        _, without = whole_process("size", diagram.to_dict(), "--error", "0.02")
        model = LinearModel(diagram.graph(), {}, 1, 1)
        diagram.coefficients = dict(zip(model.arrows, model.coefficients[0].tolist(), strict=True))
        answer, given = whole_process("size", diagram.to_dict(), "--error", "0.02")
        row(name, len(diagram.names()), given, without, (answer["reason"] or answer["searched"]).partition(".")[0])


def assumptions(graphs):
    heading("mcid assumptions, as a whole process", "diagram", "fatal edges", "seconds", "with no prices", "seconds")
    for name, diagram in priced(graphs):
        cells = []
        for prices in ({}, {"measure_costs": {}}):
            answer, seconds = whole_process("assumptions", diagram.to_dict() | prices)
            cells += [len(answer["fatal"]), seconds]
        row(name, *cells)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (promise, sizing, assumptions)}
    for part in sys.argv[2:] or parts:
        parts[part](sys.argv[1])
