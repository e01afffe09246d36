"""What an outside solver answered: MaxSAT output, or the solution file of HiGHS, SCIP or CBC."""

import re
from typing import NamedTuple

from mcid.graphs.errors import InputError, excerpt
from mcid.instances.files import line_at

_OPTIMAL = re.compile(r"^(s OPTIMUM FOUND|Optimal\b|Model status: Optimal|solution status: optimal)", re.MULTILINE)
_INFEASIBLE = re.compile(r"^(s UNSATISFIABLE|(Model status: |Integer )?[Ii]nfeasible|solution status: infeas)", re.M)
_NO_ANSWER = re.compile(r"^(s UNKNOWN|no solution available|# Primal solution values\nNone)", re.MULTILINE)
_NAME_FIRST = re.compile(r"^[ \t]*+(?:[0-9]++[ \t]++)?x([0-9]{1,12})[ \t]++(\S+)", re.MULTILINE)
# HiGHS's "pretty" table: index, perhaps a status, both bounds, the value, more, and the name.
_NAME_LAST = re.compile(r"^ *+[0-9]++ ++(?:[A-Z]{2} ++)?\S++ ++\S++ ++(\S++) .* x([0-9]{1,12})$", re.MULTILINE)


class Solution(NamedTuple):
    true: set[int] | None  # the variables that are 1; None if there is no assignment
    claims_optimal: bool
    claims_infeasible: bool


def read_solution(text: str) -> Solution:
    optimal, infeasible = bool(_OPTIMAL.search(text)), bool(_INFEASIBLE.search(text))
    if infeasible or _NO_ANSWER.search(text):
        return Solution(None, False, infeasible)
    true = _v_lines(text) if re.search(r"^v[ \t]", text, re.MULTILINE) else _columns(text)
    if true is None:
        raise InputError("no solution was found: expected MaxSAT 'v' lines, or a solution file of HiGHS or SCIP")
    return Solution(true, optimal, False)


def _v_lines(text: str) -> set[int]:
    """The last assignment, as signed literals or as one string of 0 and 1."""
    block = list(re.finditer(r"(?:^v[ \t].*+\n?(?:c .*+\n)*+)+", text, re.MULTILINE))[-1]
    words = [word for line in block[0].splitlines() if line.startswith("v") for word in line.split()[1:]]
    if all(re.fullmatch("[01]+", word) for word in words):
        return {i for i, digit in enumerate("".join(words), 1) if digit == "1"}
    values = {}
    for word in words:
        if not re.fullmatch(r"-?x?[0-9]{1,12}", word):
            raise InputError(f"{line_at(text, block.start())}: {excerpt(word)} in a 'v' line is not a literal")
        values[int(word.lstrip("-x"))] = not word.startswith("-")
    return {variable for variable, value in values.items() if value and variable}


def _columns(text: str) -> set[int] | None:
    primal = re.split(r"^(?:# Rows|# Dual solution|# Basis|Rows$)", text, maxsplit=1, flags=re.MULTILINE)[0]
    entries = [(match.start(), match[1], match[2]) for match in _NAME_FIRST.finditer(primal)]
    entries = entries or [(match.start(), match[2], match[1]) for match in _NAME_LAST.finditer(primal)]
    true = set()
    for offset, number, written in entries:
        try:
            value = float(written)
            whole = abs(value - round(value)) < 1e-4
        except (ValueError, OverflowError):
            whole = False
        if not whole:
            raise InputError(f"{line_at(text, offset)}: x{number} is {excerpt(written)}, not a whole number")
        if round(value):
            true.add(int(number))
    return true if entries else None
