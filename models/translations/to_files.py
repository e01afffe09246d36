"""A model's text as .lp, .mps and .wcnf.

The files hold generated names only, and the objective's constant rides on variable 1, which a row sets to true:
outside readers differ on both. They are streamed, since a model may have millions of rows.
"""

from array import array
from collections.abc import Iterable, Iterator
from itertools import islice

from mcid.models.translations.linear import LinearForm
from mcid.models.translations.model import TRUE, Model
from mcid.models.translations.to_wcnf import WeightedClauses


def _terms(columns: Iterable[int], coefficients: Iterable[int]) -> str:
    terms = (f"{c:+d} x{column}" for column, c in zip(columns, coefficients, strict=True))
    return "\n  ".join(iter(lambda: " ".join(islice(terms, 8)), ""))


def lp_lines(model: Model) -> Iterator[str]:
    form = LinearForm(model)
    # Naming every variable here declares those that no row mentions.
    everything = range(1, form.binaries + 1)
    yield f"Minimize\n cost: {_terms(everything, (model.objective.get(v, 0) for v in everything))}\nSubject To\n"
    for number, row in enumerate(form.rows(), 1):
        yield f" r{number}: {_terms(row.columns or [TRUE], row.coefficients or [0])} >= {row.lower}\n"
    if form.carries:
        yield "Bounds\n" + "".join(f" 0 <= x{carry} <= {most}\n" for carry, most in form.carries.items())
        yield "General\n" + "".join(f" x{carry}\n" for carry in form.carries)
    yield "Binary\n"
    yield from (f" x{v}\n" for v in everything)
    yield "End\n"


def mps_lines(model: Model) -> Iterator[str]:
    """Free-format MPS, padded so that small models are valid in the fixed format too."""
    form = LinearForm(model)
    entries = [array("i") for _ in range(form.binaries + len(form.carries) + 1)]  # row, coefficient, row, ...
    lower = array("q")
    yield "NAME          mcid\nROWS\n N  cost\n"
    for number, row in enumerate(form.rows(), 1):
        yield f" G  r{number}\n"
        lower.append(row.lower)
        for column, coefficient in zip(row.columns, row.coefficients, strict=True):
            entries[column].extend((number, coefficient))
    yield "COLUMNS\n    M1        'MARKER'                 'INTORG'\n"
    for column in range(1, len(entries)):
        yield f"    x{column:<8} cost      {model.objective.get(column, 0)}\n"
        pairs = iter(entries[column])
        yield "".join(f"    x{column:<8} r{number:<8} {c}\n" for number, c in zip(pairs, pairs, strict=True))
    yield "    M2        'MARKER'                 'INTEND'\nRHS\n"
    yield from (f"    rhs       r{number:<8} {value}\n" for number, value in enumerate(lower, 1) if value)
    yield "BOUNDS\n"
    yield from (f" UP bound     x{column:<8} {form.carries.get(column, 1)}\n" for column in range(1, len(entries)))
    yield "ENDATA\n"


def wcnf_lines(model: Model, legacy: bool = False) -> Iterator[str]:
    clauses = WeightedClauses(model)
    # Some readers need a soft clause, and learn the number of variables only from the clauses.
    soft = clauses.soft or [(1, [TRUE])]
    last = [TRUE, clauses.variable_count] if clauses.variable_count > 1 else [TRUE]
    hard = str(1 + sum(weight for weight, _ in soft)) if legacy else "h"
    if legacy:
        yield f"p wcnf {clauses.variable_count} {clauses.hard_count + 1 + len(soft)} {hard}\n"
    yield f"{hard} {' '.join(map(str, last))} 0\n"
    yield from (f"{hard} {' '.join(map(str, clause))} 0\n" for clause in clauses.hard())
    yield from (f"{weight} {clause[0]} 0\n" for weight, clause in soft)
