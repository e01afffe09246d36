"""What R's functions are known to make of their arguments."""

import re
from collections.abc import Callable
from dataclasses import replace

from mcid.graphs.errors import InputError, excerpt
from mcid.instances.formats.unsupported import IGRAPH_CALLS, USE_GRAPHML
from mcid.instances.scripts.r_models import Arguments, Formula, from_formulas, from_regressions, with_roles
from mcid.instances.scripts.r_syntax import Node, statements
from mcid.instances.scripts.values import (
    Constant,
    Graph,
    Items,
    Text,
    Value,
    computed,
    giving_role,
    graph_of_text,
    joined,
    sequence,
    texts,
)


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# They make a graph of the text in their first argument, or in one of MODEL_KEYS.
TEXT_READERS = _words(
    "dagitty as.dagitty grViz mermaid DiagrammeR model2network dosearch sem cfa lavaan growth sam bsem bcfa blavaan "
    "bgrowth lavaanify lavParseModelString simulateData sem.mi cfa.mi"
)
MODEL_KEYS = ("x", "model", "diagram", "string", "graph")
UNREAD_BUILDERS = _words("DAG makeMG empty.graph create_graph specifyModel specifyEquations")
ROLE_SETTERS = {"latents": "latent", "exposures": "treatment", "outcomes": "outcome", "adjustedNodes": "adjusted"}
SETTERS_OF_EDGES = _words("arcs amat parents children nodes edges modelstring selectedNodes pull_dag")
SETTERS_OF_LOOKS = _words("coordinates label dag_labels comment")
# They return another graph or text than they were given.
CHANGERS = _words(
    "set.arc drop.arc reverse.arc set.edge drop.edge add.node remove.node rename.nodes mutilated cpdag subgraph update "
    "dag_prune dag_saturate gsub sub str_replace str_replace_all str_remove str_remove_all sprintf "
    "glue str_glue gettextf substr toupper tolower setdiff union rbind replace append"
)
UNCHANGING = _words("trimws invisible return suppressWarnings suppressMessages identity unname unique str_trim I")
PASSERS = _words("graphLayout tidy_dagitty as_tidy_dagitty dag_label pull_dag print")
REGRESSIONS = _words(
    "lm glm lmer glmer lme gls glmmTMB glmmPQL glm.nb glmer.nb gam bam gamm pgls phylolm phyloglm lagsarlm errorsarlm "
    "betareg aov rlm lm_robust feols coxph polr brm stan_glm"
)
FORMULA_USERS = _words("ivreg iv_robust tsls felm plm svyglm geeglm matchit weightit multinom glm_weightit survreg")
LABELLERS = _words("ggtitle labs title text mtext annotate xlab ylab as.formula formula reformulate")
LOADERS = _words("readRDS read_rds qread dget downloadGraph tar_read readLines read_file")
BRINGERS = _words("load source sys.source knit_child read_chunk run_chunk")
MAPPERS = _words("lapply sapply vapply Map map walk do.call")
ADJUSTERS = _words("control_for adjust_for")
PRINTERS = _words("cat message warning stop print")
MAY_NOT_EVALUATE = _words("ifelse switch tryCatch local quote expression with within && || replicate")
_READERS = re.compile(
    r"(?:gg|geom_|node_|dag_|theme|is[._A-Z]|as[._]|plot|draw|graphviz|sem[PR]|lav|simulate|export|write|save).*"
    r"|.*(?:[pP]lot|Sets?|Tests?|Variables|Independenc\w+|Estimates|Measures|Solution|[iI]ndices)"
    r"|summary|print|cat|message|str|class|length|names|nchar|paths|ancestors|descendants|parents|children|edges|nodes"
    r"|arcs|amat|neighbours|spouses|markovBlanket|dseparated|dconnected|dsep|latents|exposures|outcomes|adjustedNodes"
    r"|coordinates|control_for|adjust_for|equivalentDAGs|equivalenceClass|vanishingTetrads|modelstring|bn.fit|coefs?"
    r"|anova|AIC|BIC|fisherC|dSep|rsquared|resid\w*|predict|inspect|fitted|tidy|fortify|mutate|filter|select|arrange"
    r"|left_join|rm|identical|all.equal|stopifnot|[-+!=&|<>]+"
)


def only_reads(function: str) -> bool:
    """Whether what it returns is a report on a graph, or a drawing of one, and no graph that a user would mean."""
    return function not in CHANGERS and bool(_READERS.fullmatch(function))


def as_text(value: Value) -> Text | None:
    """A vector of strings is read as their lines."""
    if isinstance(value, Items) and any(isinstance(each, Text) for each in value.parts()):
        whole = joined(value.parts(), "\n", value.line)
        return replace(whole, fault=value.fault or whole.fault)
    return value if isinstance(value, Text) else None


def are_rival_models(value: Value) -> bool:
    """Whether it is a vector of formulas that all explain one variable, as for a table of regressions."""
    formulas = [
        re.fullmatch(r"\s*+([\w.]++)\s*+~[^~\n;]++", each.text) for each in value.parts() if isinstance(each, Text)
    ]
    return len(formulas) > 1 and all(formulas) and len({each[1] for each in formulas if each}) == 1


def as_graph(value: Value) -> Graph:
    if isinstance(value, Graph):
        return value.copied()
    if (text := as_text(value)) is None:
        return Graph(value.line, fault=value.fault or computed(value.line, "the graph"))
    return graph_of_text(text)


def constructor(node: Node, arguments: Arguments) -> Callable[[], Graph] | None:
    """How to make the graph, if the call makes one."""
    function, line, named = node.text, node.line, dict(arguments)
    unnamed = [value for key, value in arguments if not key]
    if not arguments:
        return None
    first = next((named[key] for key in MODEL_KEYS if key in named), None)
    first = first or (unnamed[-1 if function == "dosearch" else 0] if unnamed else None)
    if function in ("dagify", "check_dag"):
        if isinstance(first, Graph):
            return lambda: with_roles(first.copied(), arguments)
        return lambda: from_formulas(function, arguments, line)
    if function == "setVariableStatus":
        return lambda: _with_status(arguments, line)
    if function in ("psem", "as.psem"):
        return lambda: from_regressions(arguments, line)
    if function == "dag" and all(map(as_text, unnamed)):
        return lambda: as_graph(sequence(line, [as_text(value) or value for value in unnamed]))
    if function in TEXT_READERS and first is not None:
        return lambda: as_graph(sequence(line, [first, named["constraints"]]) if "constraints" in named else first)
    builds_by_name = function in ("do.call", "exec") and node.operands[0].text in ("dagify", "dagitty", "psem")
    if function in UNREAD_BUILDERS or builds_by_name:
        return lambda: Graph(line, fault=computed(line, f"the graph of {function}()"))
    if re.fullmatch(IGRAPH_CALLS, function) and not any(isinstance(value, Graph) for _, value in arguments):
        return lambda: Graph(line, fault=f"line {line}: {USE_GRAPHML}")
    return None


def with_role(old: Value, role: str, names: Value, line: int) -> Graph:
    graph = as_graph(old)
    try:
        graph.change(giving_role(role, texts(names, f"the list of the {role} variables"), line))
    except InputError as error:
        graph.fault = graph.fault or str(error)
    return graph


def _with_status(arguments: Arguments, line: int) -> Graph:
    """dagitty's setVariableStatus, which takes the status from all the other variables."""
    named, unnamed = dict(arguments), (value for key, value in arguments if not key)
    old, status, names = (named.get(key) or next(unnamed, Value(line)) for key in ("x", "status", "value"))
    setter = "".join(texts(status, "the status")) + "s"
    if setter not in ROLE_SETTERS:
        raise InputError(f"the status {excerpt(setter[:-1])} is not exposure, outcome, latent or adjustedNode")
    return with_role(old, ROLE_SETTERS[setter], names, line)


def plain_value(node: Node, arguments: Arguments) -> Value | None:
    """Vectors, lists, texts and formulas that are put together or taken apart."""
    function, line, named = node.text, node.line, dict(arguments)
    first = arguments[0][1] if arguments else Value(line)
    if function in ("c", "append", "list") and "after" not in named:
        return _combined(arguments, function == "list", line)
    if function in ("paste", "paste0", "str_c"):
        return _pasted(arguments, " " if function == "paste" else "", line)
    if function == "[" and isinstance(first, Items) and len(arguments) == 2 and not first.fault:
        key = node.operands[1]
        return dict(first.items).get(key.text) if key.kind == "text" and key.text else None
    if function in UNCHANGING or (function in ("glue", "sprintf") and _is_whole(function, arguments)):
        return first
    if function in ("as.formula", "formula") and isinstance(first, Text) and not first.fault:
        parsed = list(statements(first.text, line))
        return Formula(line, parsed[0]) if len(parsed) == 1 and isinstance(parsed[0], Node) else Value(line)
    formula = next((named[key] for key in ("formula", "fixed", "model") if key in named), first)
    if isinstance(formula, Formula) and function in REGRESSIONS:
        return replace(formula, line=line, random="random" in named)
    return None


def _combined(arguments: Arguments, as_list: bool, line: int) -> Items:
    found = Items(line, [], listed=as_list, sources=[value for _, value in arguments])
    for key, value in arguments:
        if isinstance(value, Items) and not as_list:
            found.items += value.items
            found.listed, found.fault = found.listed or value.listed, found.fault or value.fault
        elif not isinstance(value, Constant) or value.fault:
            found.items.append((key, value))
    return found


def _is_whole(function: str, arguments: Arguments) -> bool:
    """Whether a template has no place to fill."""
    template = arguments[0][1] if len(arguments) == 1 else None
    return isinstance(template, Text) and ("{" if function == "glue" else "%") not in template.text


def _pasted(arguments: Arguments, separator: str, line: int) -> Value:
    named = dict(arguments)
    pieces = [value for key, value in arguments if key not in ("sep", "collapse")]
    try:
        (separator,) = texts(named["sep"], "sep") if "sep" in named else [separator]
        collapse = texts(named["collapse"], "collapse") if "collapse" in named else []
    except ValueError:
        return joined([*pieces, Value(line)], " ", line)
    columns = [list(piece.parts()) if isinstance(piece, Items) and not piece.fault else [piece] for piece in pieces]
    columns = [column for column in columns if column]
    count = max(map(len, columns), default=0)
    rows = [joined([column[i % len(column)] for column in columns], separator, line) for i in range(count)]
    whole = joined(rows, collapse[0] if collapse else "", line) if collapse or count <= 1 else sequence(line, rows)
    return replace(whole, sources=pieces)
