"""What an outside solver answered: MaxSAT output, or the solution file of HiGHS, SCIP, CBC, GLPK or Gurobi."""

import re
from typing import NamedTuple

from mcid.graphs.errors import InputError, excerpt, line_at

_OPTIMAL = re.compile(
    r"^(s OPTIMUM FOUND|Optimal\b(?! \()|Model status: Optimal|solution status: optimal|(c )?Status: +INTEGER OPTIMAL)",
    re.MULTILINE,
)
_INFEASIBLE = re.compile(
    r"^(s UNSATISFIABLE|(Model status: |Integer )?[Ii]nfeasible|solution status: infeas|(c )?Status: +INTEGER EMPTY)",
    re.MULTILINE,
)
_NO_ANSWER = re.compile(
    r"^(no solution available|# Primal solution values\nNone|(c )?Status: +(INTEGER )?UNDEFINED|Columns\nRows$"
    r"|Stopped .*no integer solution|[0-9]+ [0-9]+ : Number of columns.*\nF )",
    re.MULTILINE,
)
_NAME_FIRST = re.compile(r"^[ \t]*+(?:[0-9]++[ \t]++)?x([0-9]{1,12})[ \t]++(?:\*[ \t]++)?(\S+)", re.MULTILINE)
# HiGHS's "pretty" table: index, perhaps a status, both bounds, the value, more, and the name.
_NAME_LAST = re.compile(r"^ *+[0-9]++ ++(?:[A-Z]{2} ++)?\S++ ++\S++ ++(\S++) .* x([0-9]{1,12})$", re.MULTILINE)
# Two styles have no names. The files that we write declare x1, x2, ... in order.
_GLPK_RAW = re.compile(r"^j ([0-9]{1,12}) (\S+)$", re.MULTILINE)
_OLD_RAW = re.compile(r"^([0-9]{1,12}) [0-9]+ : Number of columns.*\n(?:.*\n){3}Columns\n", re.MULTILINE)

Entry = tuple[int, str, str]  # the offset, the variable's number and its value


class Solution(NamedTuple):
    true: set[int] | None  # the variables that are 1; None if there is no assignment
    claims_optimal: bool
    claims_infeasible: bool
    may_have_stopped: bool = False  # CBC has the same words for running out of time in its preprocessing


def read_solution(text: str) -> Solution:
    optimal, infeasible = bool(_OPTIMAL.search(text)), bool(_INFEASIBLE.search(text))
    if infeasible or _NO_ANSWER.search(text) or not text.strip():  # one style of HiGHS's is empty without a solution
        return Solution(None, False, infeasible, text.startswith(("Integer infeasible", "Infeasible -")))
    true = _v_lines(text) if re.search(r"^v[ \t]++\S", text, re.MULTILINE) else _ones(text, _columns(text))
    if true is None and not re.search(r"^s UNKNOWN", text, re.MULTILINE):
        raise InputError("no solution was found: expected MaxSAT 'v' lines, or a MIP solver's solution file")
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


def _columns(text: str) -> list[Entry]:
    if old := _OLD_RAW.search(text):
        lines = text[old.end() :].partition("Rows")[0].splitlines()[: int(old[1])]
        return [(old.end(), str(number), "".join(line.split()[:1])) for number, line in enumerate(lines, 1)]
    if re.search(r"^s mip ", text, re.MULTILINE):
        return [(match.start(), match[1], match[2]) for match in _GLPK_RAW.finditer(text)]
    primal = re.split(r"^(?:# Rows|# Dual solution|# Basis|Rows$)", text, maxsplit=1, flags=re.MULTILINE)[0]
    entries = [(match.start(), match[1], match[2]) for match in _NAME_FIRST.finditer(primal)]
    return entries or [(match.start(), match[2], match[1]) for match in _NAME_LAST.finditer(primal)]


def _ones(text: str, entries: list[Entry]) -> set[int] | None:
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
