"""The subgroups of an effect's conditions, for the linear method: each is the same formula on its own rows."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from mcid.data.kinds import in_order, renumbered
from mcid.data.tables import Tables
from mcid.designs.formulas import Formula
from mcid.estimation.formula_data import FormulaData, Values
from mcid.graphs.errors import InputError, assigned
from mcid.graphs.formulas.gaussian import summed_anywhere
from mcid.graphs.identification import Query, Vertices
from mcid.graphs.independences import separated

MOST_SUBGROUPS = 200


def categories_given(data: FormulaData) -> Vertices:
    """The conditions that are categories."""
    tables = {v: data.tables[experiment] for experiment, own in data.columns.items() for v in own}
    return frozenset(v for v in data.formula.asked.given & tables.keys() if not tables[v].is_quantity(data.names[v]))


def formula_within(data: FormulaData, conditions: Vertices) -> Formula:
    """On the rows of one subgroup, where the conditions are constant."""
    formula, shape = data.formula, data.shape
    asked, expression = formula.asked._replace(given=formula.asked.given - conditions), formula.expression
    if shape is not None and asked.treatment.isdisjoint(shape.covariates | shape.subgroups):
        # An adjustment's slopes are its regression's, in which a covariate may then be constant too.
        (expression,) = (leaf for leaf in formula.leaves if leaf.outcome == asked.outcome)
    elif conditions & summed_anywhere(expression) or not all(
        conditions.isdisjoint(leaf.outcome)
        and separated(formula.graph, leaf.outcome, conditions - leaf.given, leaf.given, leaf.experiment)
        for leaf in formula.leaves
    ):
        raise InputError("the formula draws on the rows of all subgroups at once")
    return Formula(Query(formula.graph, asked), expression)


def tables_within(data: FormulaData, conditions: Vertices) -> Iterator[tuple[Values, Tables]]:
    """For each subgroup that has rows."""
    names = sorted(data.names[v] for v in conditions)
    tables = {frozenset(data.formula.graph.named(experiment)): table for experiment, table in data.tables.items()}
    found = {
        (source, name): table.levels(name) for source, table in tables.items() for name in filter(table.has, names)
    }
    orders = {name: dict[str, None]() for name in names}
    for (_, name), levels in found.items():
        orders[name].update(dict.fromkeys(in_order(levels)))
    if (count := math.prod(map(len, orders.values()))) > MOST_SUBGROUPS:
        raise InputError(f"there are {count:,} of them, and the limit is {MOST_SUBGROUPS}")
    codes = {(source, name): renumbered(levels, list(orders[name])) for (source, name), levels in found.items()}
    for subgroup in product(*map(enumerate, orders.values())):
        levels_by_name = {name: level for name, (_, level) in zip(names, subgroup, strict=True)}
        rows = {source: np.ones(len(table), bool) for source, table in tables.items()}
        for (source, name), own in codes.items():
            rows[source] &= own == subgroup[names.index(name)][0]
        if any(kept.any() for kept in rows.values()):
            where = assigned(levels_by_name)
            parts = {source: table.only(rows[source], f"{table.title} ({where})") for source, table in tables.items()}
            yield tuple(levels_by_name.items()), parts
