import math
import random
from fractions import Fraction

import pytest
from support import PIECES

from mcid.instances.reading import read_diagram
from mcid.instances.writing import as_text
from mcid.models.diagram import Diagram


def random_diagram(rng):
    names = list(dict.fromkeys("".join(rng.choices(PIECES, k=rng.randint(1, 3))) for _ in range(12)))
    pairs = [(u, v) for i, u in enumerate(names) for v in names[i + 1 :]]
    costs = [0, 7, Fraction(1, 10), Fraction(1, 3), math.inf, Fraction(1, 10**9), 10**20]
    return Diagram(
        nodes=names,
        directed=rng.sample(pairs, 8),
        bidirected=rng.sample(pairs, 4),
        treatment=names[:2],
        outcome=names[2:3],
        latent=names[3:4],
        costs={name: rng.choice(costs) for name in names[:5]},
        default_cost=rng.choice([None, *costs]),
        experiment_cost=rng.choice([0, Fraction(5, 2)]),
        positions={name: (rng.uniform(-9, 9), rng.uniform(-9, 9)) for name in names[:3]},
    )


@pytest.mark.parametrize("suffix", ["json", "dagitty", "dot"])
def test_write_then_read_is_the_identity(write, suffix):
    for seed in range(200):
        diagram = random_diagram(random.Random(seed))
        assert read_diagram(write("g", as_text(diagram, suffix))).to_dict() == diagram.to_dict()


def test_convert_says_what_the_format_cannot_hold(run):
    ran = run("convert", "drug", "-o", "g.dot", "--max-size", 1)
    assert (ran.code, "constraints" in ran.err) == (0, True)
    assert run("solve", "g.dot", "--json").json["cost"] == 2.5
    assert run("convert", "drug", "-o", "g.json", "--max-size", 1).err == ""
    assert run("convert", "drug", "-o", "missing/g.json").code == 2
