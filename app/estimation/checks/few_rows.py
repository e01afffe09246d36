"""Whether an interval rests on too few rows or clusters to be more than rough."""

from mcid.estimation.methods.values import FormulaValues, Key
from mcid.graphs.errors import assigned, shown

FEW_DEGREES = 5  # of freedom
MOST_BORROWED = 0.1  # of a variance


def _about(key: Key) -> str:
    what = assigned(dict(key.do)) or shown(dict(key.slope).get("treatment", "the outcome"))
    return f"{what} where {assigned(dict(key.given))}" if key.given else what


def check_few_rows(found: FormulaValues) -> list[str]:
    spreads = []
    for each in (found, *found.subgroups):
        if each.uncertainty:
            for row, against in each.comparisons():
                words = _about(each.keys[row])
                words += "" if against is None else f" against {assigned(dict(each.keys[against].do))}"
                spreads.append((each.uncertainty.spread(row, against), words))
    if not spreads:
        return []
    data = found.data
    title = " and ".join(table.title for table in data.tables.values())
    unit = "cluster" if any(sampling.clusters is not None for sampling in data.sampling.values()) else "row"
    warnings = []
    spread, words = max(spreads, key=lambda pair: pair[0].borrowed)
    if spread.borrowed > MOST_BORROWED:
        warnings.append(
            f"{title}: few {unit}s. The figure for {words} rests on a single {unit}, which shows no spread of its own. "
            f"Its interval takes that {unit} to vary as the others do"
        )
    spread, words = min(spreads, key=lambda pair: pair[0].freedom)
    if spread.freedom < FEW_DEGREES:
        warnings.append(
            f"{title}: few {unit}s. They leave {spread.freedom:.1f} degrees of freedom for {words}, so its interval is "
            "wide, and holds only if the errors are about normal"
        )
    return warnings
