"""Whether lacking a value depends on what is recorded, and whether the formula allows for that."""

from collections.abc import Iterable

from mcid.data.kinds import Coded
from mcid.data.structure import sampling_with_gaps
from mcid.estimation.checks.independence import Dependence, Tester
from mcid.estimation.formula_data import FormulaData
from mcid.graphs.errors import listed, shown
from mcid.graphs.identification import Vertices

FALSE_ALARMS = 0.01


def check_gaps(data: FormulaData, variables: list[str]) -> tuple[list[str], list[str]]:
    """Warnings and notes. A probability stays right if its rows are missing only according to its own conditions."""
    warnings, notes = [], []
    for experiment, table in data.whole.items():
        own = data.request.structure.own_columns(table)
        gaps = table.gaps({*own, *(name for use in data.uses(experiment) for name in use)})
        if not gaps:
            continue
        tester = Tester(table, sampling_with_gaps(table, data.request.structure, data.sampling[experiment].kind))
        recorded = list(filter(tester.can_test, variables))
        level = FALSE_ALARMS / (len(gaps) * max(len(recorded), 1))
        for name in sorted(gaps):
            lacking = _lacking(tester, name)
            allowed = _allowed_for(data, experiment, name) if name not in own else []
            tests = {v: tester.test(lacking, v, [] if v in allowed else allowed) for v in recorded if v != name}
            causes = [v for v, found in tests.items() if found.is_shown(level)]
            if unallowed := [v for v in causes if v not in allowed]:
                warnings.append(
                    f"{table.title}: whether {shown(name)} is missing depends on {listed(unallowed, 6)}, so the rows "
                    "that are left are no fair sample, and the estimate may be biased"
                )
            elif causes:
                notes.append(
                    f"{table.title}: whether {shown(name)} is missing depends on {listed(causes, 6)}. The estimate "
                    f"allows for that, but not if it also depends on the value of {shown(name)} itself"
                )
    return warnings, notes


def _lacking(tester: Tester, name: str) -> Coded:
    return Coded(name, tester.table.missing(name).astype(int), ["no", "yes"])


def causes_of_gaps(tester: Tester, name: str, variables: Iterable[str]) -> list[str]:
    """The variables that lacking this column depends on: each in turn the one that says most beyond the earlier."""
    lacking, causes = _lacking(tester, name), list[str]()
    others = [v for v in variables if v != name and tester.can_test(v)]
    while True:
        tests = {v: tester.test(lacking, v, causes) for v in others if v not in causes}
        level = FALSE_ALARMS / max(len(tests), 1)
        clear = {v: each.strength for v, each in tests.items() if isinstance(each, Dependence) and each.p < level}
        if not clear:
            return causes
        causes.append(max(clear, key=clear.__getitem__))


def _allowed_for(data: FormulaData, experiment: Vertices, name: str) -> list[str]:
    """The conditions of every probability that needs this column."""
    leaves = [leaf for leaf in data.formula.leaves if leaf.experiment == experiment]
    conditions = [
        {data.names[v] for v in leaf.given} for leaf in leaves if any(data.names[v] == name for v in leaf.free)
    ]
    return sorted(filter(data.whole[experiment].has, set.intersection(*conditions) - {name}))
