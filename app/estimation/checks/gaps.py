"""Whether lacking a value depends on what is recorded, and whether the formula allows for that."""

import numpy as np

from mcid.data.kinds import Coded
from mcid.data.structure import Sampling, cluster_labels
from mcid.estimation.checks.independence import Tester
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
        tester = Tester(table, _sampling(data, experiment))
        recorded = list(filter(tester.can_test, variables))
        level = FALSE_ALARMS / (len(gaps) * max(len(recorded), 1))
        for name, rows in sorted(gaps.items()):
            lacking = Coded(name, rows[tester.kept].astype(int), ["no", "yes"])
            allowed = _allowed_for(data, experiment, name) if name not in own else []
            tests = {v: tester.test(lacking, v, [] if v in allowed else allowed) for v in recorded if v != name}
            causes = [v for v, found in tests.items() if found and found.is_shown(level)]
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


def _sampling(data: FormulaData, experiment: Vertices) -> Sampling:
    """Of the whole table, in which a row may lack even its weight or its cluster."""
    table, structure, kind = data.whole[experiment], data.request.structure, data.sampling[experiment].kind
    weights, clusters = np.ones(len(table)), None
    if structure.weight is not None and table.has(structure.weight):
        weights = np.nan_to_num(table.numbers(structure.weight), nan=np.median(data.sampling[experiment].weights))
    if names := structure.cluster_columns(table):
        clusters = cluster_labels(table, names)[1]
        clusters = np.where(clusters < 0, clusters.max() + np.cumsum(clusters < 0), clusters)
    return Sampling(weights, kind, clusters)


def _allowed_for(data: FormulaData, experiment: Vertices, name: str) -> list[str]:
    """The conditions of every probability that needs this column."""
    leaves = [leaf for leaf in data.formula.leaves if leaf.experiment == experiment]
    conditions = [
        {data.names[v] for v in leaf.given} for leaf in leaves if any(data.names[v] == name for v in leaf.free)
    ]
    return sorted(filter(data.whole[experiment].has, set.intersection(*conditions) - {name}))
