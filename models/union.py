"""Several diagrams of one question as one, with all their edges and latents.

A plan that works on a diagram works on any with fewer edges, so one that works on the union works on each.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

from mcid.graphs.admg import ADMG
from mcid.graphs.errors import InputError, flag, listed, shown
from mcid.models.amounts import written
from mcid.models.diagram import Diagram, Version, called
from mcid.models.edges import Arrow
from mcid.models.effects import ROLES

ALL = "all"
Wanted = str | Sequence[str] | None  # of a file's graphs: by name or number, several between commas, or all
APART = "No one diagram holds them all: plan for each by itself, or leave out the one that you doubt most"
# By field, what its values are called, and the flag that settles one.
BY_VARIABLE = {
    "costs": ("cost", "--cost"),
    "measure_costs": ("price", "--measure"),
    "spreads": ("spread", "--spread"),
    "binary": ("share", "--binary"),
    "coefficients": ("coefficient", "--coefficient"),
}
SINGLE = ("default_cost", "default_measure_cost", "experiment_cost", "participant_cost")


def union_of(diagrams: Sequence[tuple[str, Diagram]]) -> Diagram:
    """What they state differently is left open, and refused unless a flag settles it."""
    if len(diagrams) == 1:
        return diagrams[0][1]
    for name, diagram in diagrams:
        diagram.require_graph(called(name))
    _require_one_direction(diagrams)
    own = [diagram for _, diagram in diagrams]

    def all_of(values: Callable[[Diagram], Iterable[Any]]) -> list[Any]:
        return list(dict.fromkeys(value for diagram in own for value in values(diagram)))

    union = replace(
        own[0],
        nodes=all_of(Diagram.names),
        directed=all_of(lambda each: each.directed),
        bidirected=all_of(_confounders),
        latent=all_of(lambda each: each.latent),
        adjusted=all_of(lambda each: each.adjusted),
        available=list(map(list, all_of(lambda each: (tuple(sorted(names)) for names in each.available)))),
        constraints=[],
        notes=[f"{called(name)}: {note}" for name, diagram in diagrams for note in diagram.notes],
        doubts={},
        disputes={},
    )
    for diagram in own:
        union.constraints += [rule for rule in diagram.constraints if rule not in union.constraints]
        union.labels, union.captions = diagram.labels | union.labels, diagram.captions | union.captions
        union.doubts |= {name: doubt or union.doubts.get(name, False) for name, doubt in diagram.doubts.items()}
        union.halved |= diagram.halved
    try:
        ADMG(union.nodes, union.directed, [])
    except InputError as error:
        raise InputError(f"with the edges of all the diagrams, {error}. {APART}") from None
    union.versions = [_version(name, diagram, union) for name, diagram in diagrams]
    _compare_names(union)
    _merge_amounts(union, diagrams)
    _merge_query(union, diagrams)
    return union


def _confounders(diagram: Diagram) -> list[tuple[str, str]]:
    return [(min(pair), max(pair)) for pair in diagram.bidirected]


def _require_one_direction(diagrams: Sequence[tuple[str, Diagram]]) -> None:
    for (first, one), (second, other) in combinations(diagrams, 2):
        opposite = {(head, tail) for tail, head in other.directed}
        for tail, head in filter(opposite.__contains__, one.directed):
            raise InputError(
                f"{called(first)} has {shown(tail)} -> {shown(head)}, and {called(second)} has {shown(head)} -> "
                f"{shown(tail)}. {APART}. If each causes the other over time, draw them at two times"
            )


def _version(name: str, diagram: Diagram, union: Diagram) -> Version:
    edges = [Arrow(tail, "->", head) for tail, head in set(union.directed).difference(diagram.directed)]
    edges += [Arrow.of(u, "<->", v) for u, v in set(union.bidirected).difference(_confounders(diagram))]
    observed = set(diagram.names()).difference(diagram.latent)
    return Version(name, set(edges), observed.intersection(union.latent), set(union.nodes).difference(diagram.names()))


def _compare_names(union: Diagram) -> None:
    """A variable that is spelt in two ways would be two, and what one diagram says of it would be lost."""
    spellings: dict[str, str] = {}
    for name in (name for name in union.nodes if any(name in version.omits for version in union.versions)):
        other = spellings.setdefault("".join(filter(str.isalnum, name.casefold())) or name, name)
        if other != name and all(version.omits & {name, other} for version in union.versions):
            raise InputError(
                f"one diagram has {shown(other)} and another {shown(name)}. Spell them alike, or quite apart"
            )
    union.notes += [
        f"{called(version.name)} has no {listed(sorted(version.omits), 6)}, so it is taken to give "
        f"{'that' if len(version.omits) == 1 else 'those'} no edge"
        for version in union.versions
        if version.omits
    ]


def _agreed(union: Diagram, key: tuple[str, Any], values: Mapping[str, Any], what: str, remedy: str) -> Any:
    """The one value, by diagram, that is stated; None if there is none, or several."""
    (first, value), *others = values.items() or [("", None)]
    for second, other in others:
        if other != value:
            union.disputes[key] = (
                f"{what} is {_spelled(value)} in {called(first)}, and {_spelled(other)} in {called(second)}. Make "
                "them "
                f"agree, or say which holds with {remedy}"
            )
            return None
    return value


def _spelled(value: Any) -> object:
    return value if isinstance(value, str | float) else written(value)


def _merge_amounts(union: Diagram, diagrams: Sequence[tuple[str, Diagram]]) -> None:
    for key, (word, option) in BY_VARIABLE.items():
        stated, merged = {name: getattr(diagram, key) for name, diagram in diagrams}, {}
        for each in dict.fromkeys(each for own in stated.values() for each in own):
            values = {name: own[each] for name, own in stated.items() if each in own}
            if key == "measure_costs":  # a latent with no price cannot be recorded
                values |= {name: math.inf for name, own in diagrams if each in own.latent and name not in values}
            subject = str(each) if isinstance(each, Arrow) else shown(each)
            remedy = flag(option, [str(each)], str(_spelled(next(iter(values.values())))))
            merged[each] = _agreed(union, (key, each), values, f"the {word} of {subject}", remedy)
        setattr(union, key, {each: value for each, value in merged.items() if value is not None})
    for key in SINGLE:
        none = getattr(Diagram(), key)
        values = {name: getattr(diagram, key) for name, diagram in diagrams if getattr(diagram, key) != none}
        value = _agreed(union, (key, None), values, key, f"--{key.replace('_', '-')}")
        setattr(union, key, none if value is None else value)
    union.default_is_assumed = all(each.default_is_assumed for _, each in diagrams if each.default_cost is not None)


def _merge_query(union: Diagram, diagrams: Sequence[tuple[str, Diagram]]) -> None:
    asking = {name: diagram for name, diagram in diagrams if diagram.in_effects()}
    questions = {
        name: "; ".join(sorted(str(type(effect)(*map(sorted, effect))) for effect in diagram.asked()))
        for name, diagram in asking.items()
    }
    is_agreed = _agreed(union, ("effects", None), questions, "the effect", "--effect, or --treatment and --outcome")
    source = next(iter(asking.values())) if is_agreed else Diagram()
    for role in (*ROLES, "effects"):
        setattr(union, role, list(getattr(source, role)))
