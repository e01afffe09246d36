"""Whether an experiment's table looks randomised."""

from mcid.estimation.checks.independence import Tester
from mcid.estimation.formula_data import FormulaData
from mcid.graphs.admg import ADMG, reach
from mcid.graphs.errors import flag, listed, shown

FALSE_ALARMS = 0.005


def check_assignment(data: FormulaData, graph: ADMG) -> list[str]:
    """What is assigned is independent of all that it does not cause, at least given what the formula adjusts for."""
    warnings = []
    for experiment, table in data.tables.items():
        if not experiment:
            continue
        tester = Tester(table, data.sampling[experiment])
        assigned = graph.vertices(data.formula.graph.named(experiment))
        earlier = graph.named(set(range(len(graph))) - reach(assigned, graph.children))
        leaves = [leaf for leaf in data.formula.leaves if leaf.experiment == experiment]
        for name in filter(tester.can_test, graph.named(assigned)):
            conditions = [{data.names[v] for v in leaf.given} for leaf in leaves]
            conditions = [each for each in conditions if name in each] or conditions
            adjusted = [v for v in earlier if all(v in each for each in conditions)]
            tests = {v: tester.test(name, v, adjusted) for v in earlier if v not in adjusted and tester.can_test(v)}
            level = FALSE_ALARMS / max(len(tests) * len(assigned), 1)
            if causes := [v for v, found in tests.items() if found.is_shown(level)]:
                warnings.append(
                    f"{table.title}: {shown(name)} does not look randomised: it depends on {listed(causes, 6)}, and "
                    f"the estimate may be biased. If it was assigned according to that, give "
                    f"{flag('--adjust-for', [*adjusted, *causes])}"
                )
    return warnings
