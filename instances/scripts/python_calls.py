"""What Python's functions and methods do to the graphs, lists and texts that they are given."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

from mcid.graphs.errors import InputError
from mcid.instances.scripts.findings import Findings
from mcid.instances.scripts.python_graphs import (
    CONSTRUCTORS,
    Keywords,
    Network,
    as_graph,
    call_method,
    constructed,
    from_roles,
    is_edge_list,
)
from mcid.instances.scripts.values import (
    Change,
    Graph,
    Items,
    Text,
    Value,
    computed,
    is_maybe_graph,
    is_none,
    is_surely_graph,
    joined,
    not_understood,
    noting,
    sequence,
)  # fmt: skip
from mcid.models.diagram import Diagram

MOST_ITEMS = 5_000_000
_DOWHY_ARGUMENTS = ("data", "treatment", "outcome", "graph", "common_causes", "instruments", "effect_modifiers")
_TEXT_READERS = ("parse_gml", "from_dagitty", "from_lavaan", "Source", "graph_from_dot_data", "AGraph")
_UNREAD_BUILDERS = re.compile(r"from_(?:pandas|numpy|scipy|dict_of)_\w*|read_(?:gml|graphml|dot|edgelist)")
# Only the functions of these whose names say so change their arguments.
_LIBRARIES = (
    "networkx", "nx", "pgmpy", "dowhy", "gcm", "matplotlib", "plt", "pandas", "pd", "numpy", "np", "json", "pickle",
    "IPython", "y0", "ananke", "statsmodels", "smf", "sm", "seaborn", "sns", "itertools", "logging", "pprint", "copy",
    "linearmodels", "patsy", "formulaic", "bambi", "pyfixest", "lifelines",
)  # fmt: skip
_READERS = re.compile(
    r"_*+(?:draw|plot|show|print|display|render|view|write|save|export|is|has|get|to|check|number|all|find)(?:_\w*)?"
    r"|len|list|set|tuple|dict|str|repr|sorted|reversed|enumerate|zip|iter|any|min|max|sum|type|isinstance|frozenset"
    r"|\w+_layout|CausalInference|VariableElimination|\w*CausalModel|\w*Estimator"
)
_READING_METHODS = re.compile(
    r"nodes|edges|(?:in_|out_)?(?:degree|edges)|predecessors|successors|neighbors|adjacency|size|order|pipe|unflatten"
    r"|add_cpds|remove_cpds|fit|fit_update|predict\w*|simulate|local_independencies|active_trail_nodes|moralize"
    r"|minimal_dseparator|reverse|subgraph|do"
)
_CHANGERS = re.compile(
    r"(?:add|remove|clear|relabel|contracted)(?:_\w*)?|set_(?!causal)\w*|\w*update|append|extend|insert|pop\w*|discard"
    r"|setdefault|__\w+__|setattr|delattr|shuffle|\w*swap"
)


@dataclass(eq=False)
class View(Value):
    """Something inside a graph or a list, through which that could be changed."""

    owner: Value


def inside(value: Value) -> Value:
    if isinstance(value, Items | Graph):
        return View(value.line, value, fault=value.fault)
    return value if isinstance(value, View) else Value(value.line)


def spoil(value: Value, line: int, what: str) -> None:
    for each in (value.owner if isinstance(value, View) else value).within():
        if isinstance(each, Items | Graph):
            each.fault = each.fault or not_understood(line, what)


def extend(items: Items, more: Value, line: int) -> None:
    if not isinstance(more, Items) or len(items.items) + len(more.items) > MOST_ITEMS:
        items.fault = items.fault or computed(line, "part of this list")
        return
    items.items += more.items
    items.fault, items.sources = items.fault or more.fault, [*items.sources, more]


class Objects:
    """The lists and graphs of a script, which are changed in place and may have several names."""

    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self.made_in: WeakKeyDictionary[Value, object] = WeakKeyDictionary()

    def keep(self, value: Value, name: str = "", bare: bool = False) -> None:
        """Register what is a graph. What may be something else counts only under a name, or standing alone."""
        if isinstance(value, Graph) or (isinstance(value, Text) and is_surely_graph(value.text)):
            self.findings.add(value, name)
        elif (name or bare) and (is_edge_list(value) or (isinstance(value, Text) and is_maybe_graph(value.text))):
            self.findings.add(value, name, sure=False)
        elif isinstance(value, Items) and name:
            for key, item in value.items:
                if not isinstance(item, Items):
                    self.keep(item, key or name)
                elif is_edge_list(item):
                    self.findings.add(item, key or name, sure=False)

    def change(self, value: Value, line: int, change: Callable[[], object]) -> None:
        """Change something in place, if the statement is sure to run once for it."""
        if self.made_in.get(value, self.findings.branch) is not self.findings.branch:
            spoil(value, line, "it is changed by a statement that may or may not be reached")
            return
        try:
            change()
        except InputError as error:
            value.fault = value.fault or str(error)

    def call(self, dotted: str, positional: Sequence[Value], keywords: Keywords, line: int) -> Value:
        """A function that the script does not define."""
        findings, everything = self.findings, [*positional, *keywords.values()]
        package, name = dotted.partition(".")[0], dotted.rpartition(".")[2]
        first = positional[0] if positional else keywords.get("string") or keywords.get("source")
        if name in CONSTRUCTORS:
            return findings.built(line, lambda: constructed(name, positional, keywords, line), everything)
        if first is not None and (name in _TEXT_READERS or dotted == "semopy.Model"):
            return findings.built(line, lambda: as_graph(first), [first])
        if _UNREAD_BUILDERS.fullmatch(name) or name in ("add_edge", "add_edges_from"):
            return findings.refuse(line, computed(line, f"the graph of {name}()"))
        if name == "CausalModel":
            return self._dowhy_model(dict(zip(_DOWHY_ARGUMENTS, positional, strict=False)) | dict(keywords), line)
        if package == "y0" and name == "Variable" and len(everything) == 1 and isinstance(everything[0], Text):
            return everything[0]
        if formula := first if name == "from_formula" else keywords.get("formula"):
            findings.dismiss(formula)
        if isinstance(first, Text) and name in ("dedent", "cleandoc", "str"):
            return first
        if name in ("list", "tuple", "set", "frozenset", "sorted", "copy", "deepcopy") and len(everything) < 2:
            return self._copy(first or Items(line, []))
        for value in everything:
            self.keep(value)
        if _CHANGERS.fullmatch(name) or not (package in _LIBRARIES or _READERS.fullmatch(name)):
            return self.unknown_call(f"{name}()", everything, line)
        for value in everything:
            findings.dismiss(value)
        return inside(first) if first and name in ("enumerate", "zip", "iter", "reversed") else Value(line)

    def unknown_call(self, what: str, arguments: Iterable[Value], line: int) -> Value:
        for value in arguments:
            if not isinstance(value, View):
                spoil(value, line, f"{what} may change what it is given")
        return Value(line)

    def _copy(self, value: Value) -> Value:
        if isinstance(value, Graph):
            self.findings.add(twin := value.copied())
            return twin
        return replace(value, items=list(value.items), sources=[value]) if isinstance(value, Items) else inside(value)

    def _dowhy_model(self, arguments: Keywords, line: int) -> Value:
        arguments = {key: value for key, value in arguments.items() if not is_none(value)}
        if (source := arguments.get("graph")) is not None:
            graph = (
                source if isinstance(source, Graph) else self.findings.built(line, lambda: as_graph(source), [source])
            )
        elif "common_causes" in arguments:
            graph = self.findings.built(line, lambda: from_roles(arguments, line), [])
        else:
            return Value(line)
        for role in ("treatment", "outcome"):
            value = arguments.get(role, Value(line))
            if all(isinstance(each, Text | Items) and not each.fault for each in value.within()):
                graph.change(_suggesting(role, [each.text for each in value.within() if isinstance(each, Text)]))
        graph.change(noting("DoWhy takes a variable with no column in its data as latent; here that needs --latent"))
        return Value(line)

    def method(self, owner: Value, name: str, positional: Sequence[Value], keywords: Keywords, line: int) -> Value:
        if isinstance(owner, Text):
            return _text_method(owner, name, positional, line)
        if isinstance(owner, View):
            if _CHANGERS.fullmatch(name):
                spoil(owner, line, f"{name}() changes it")
            return owner
        if name == "copy":
            return self._copy(owner)
        if isinstance(owner, Items):
            return self._list_method(owner, name, positional, line)
        builds = name in ("edges", "subgraph") and isinstance(owner, Network) and owner.is_drawing
        in_place = builds or "inplace" in keywords or "copy" in keywords
        if (_READING_METHODS.fullmatch(name) or _READERS.fullmatch(name)) and not in_place:
            return inside(owner)

        def apply() -> None:
            if not (isinstance(owner, Network) and call_method(owner, name, positional, keywords, line)):
                raise InputError(not_understood(line, f"{name}() may change the graph"))

        self.change(owner, line, apply)
        owner.sources = [value for value in positional if isinstance(value, Items)]
        self.findings.add(owner)
        return Value(line)

    def _list_method(self, items: Items, name: str, positional: Sequence[Value], line: int) -> Value:
        if name in ("append", "add", "extend", "update") and len(positional) == 1:
            more = positional[0] if name in ("extend", "update") else sequence(line, positional)
            self.change(items, line, lambda: extend(items, more, line))
            if items in self.findings.entries or is_edge_list(items):
                self.findings.add(items, sure=False)
        elif name == "items" and not items.fault:
            return sequence(line, [sequence(line, [Text(line, key), item]) for key, item in items.items])
        elif _CHANGERS.fullmatch(name):
            spoil(items, line, f"{name}() changes the list")
        return inside(items)


def _text_method(text: Text, name: str, positional: Sequence[Value], line: int) -> Value:
    words = [each.text for each in positional if isinstance(each, Text) and not each.fault]
    if name in ("strip", "lstrip", "rstrip", "splitlines") and not positional:
        return text
    if name == "replace" and len(words) == len(positional) == 2 and words[0]:
        pieces = [Text(text.line, piece) for piece in text.text.split(words[0])]
        return replace(joined(pieces, words[1], line), fault=text.fault, sources=[text])
    if name == "join" and len(positional) == 1 and isinstance(items := positional[0], Items):
        whole = joined(items.parts(), text.text, line)
        return replace(whole, fault=items.fault or whole.fault, sources=[items])
    if name in ("format", "format_map", "replace", "translate", "lower", "upper", "strip", "rstrip"):
        return replace(text, fault=computed(line, f"the text of {name}()"), sources=[text])
    return Value(line)


def _suggesting(role: str, names: list[str]) -> Change:
    def change(diagram: Diagram) -> None:
        if set(names) <= set(diagram.names()):
            setattr(diagram, role, names)

    return change
