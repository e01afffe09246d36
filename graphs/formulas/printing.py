"""An expression as text or LaTeX. Parts that are used twice, or lie deep, get a name and a line of their own."""

from collections import Counter
from collections.abc import Iterable, Mapping

from mcid.graphs.errors import shown
from mcid.graphs.formulas.expressions import Expression, Probability, Total, bottom_up, loosely_held, parts, sides
from mcid.graphs.identification import Query, Vertices

MAX_DEPTH = 6
Primes = Mapping[int, int]  # the variables in scope, with the number of primes on each

_LATEX_ESCAPES = {c: "\\" + c for c in "#$%&_{}"} | {
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}",
}  # fmt: skip


class TextPrinter:
    bar, do, space = " | ", "do", " "

    def __init__(self, query: Query, root: Expression, alias: tuple[str, Vertices] | None = None) -> None:
        """`alias` is a short name for a set of variables."""
        self.query, self.alias = query, alias
        self.root = root
        order = bottom_up(root)
        uses = Counter(part for expression in order for part in parts(expression))
        # A held variable that does not matter to a probability is never the one that a sum runs over.
        self.loose = loosely_held(order)
        depth: dict[Expression, int] = {}
        self.numbers: dict[Expression, int] = {}
        for expression in order:
            depth[expression] = 1 + max((depth[part] for part in parts(expression)), default=0)
            if parts(expression) and expression is not root and (uses[expression] > 1 or depth[expression] > MAX_DEPTH):
                self.numbers[expression] = len(self.numbers) + 1
                depth[expression] = 1

    def equations(self) -> list[tuple[str, str]]:
        treatment, outcome, given = self.query.asked
        conditions = ", ".join(filter(None, [f"{self.do}({self.names(treatment, {})})", self.names(given, {})]))
        effect = f"P({self.names(outcome, {})}{self.bar}{conditions})"
        outside = dict.fromkeys(self.loose, 0)
        scope = outside | dict.fromkeys(self.root.free | treatment | outcome | given, 0)
        lines = [(effect, self.spelled(self.root, scope))]
        for part in self.numbers:
            scope = outside | {v: int(v in self.loose) for v in part.free}
            lines.append((self.print(part, scope), self.spelled(part, scope)))
        return lines

    def document(self) -> str:
        first, *rest = (f"{left} = {right}" for left, right in self.equations())
        return "\n".join([first, *(f"  where {line}" for line in rest)])

    def names(self, vertices: Vertices, primes: Primes) -> str:
        names = self.query.graph.names
        if self.alias and self.alias[1] <= vertices:
            return ", ".join(filter(None, [self.names(vertices - self.alias[1], primes), self.alias[0]]))
        return ", ".join(self.name(names[v]) + "'" * primes.get(v, 0) for v in sorted(vertices, key=names.__getitem__))

    def print(self, expression: Expression, primes: Primes) -> str:
        if expression in self.numbers:
            return f"{self.label(self.numbers[expression])}({self.names(expression.free, primes)})"
        return self.spelled(expression, primes)

    def spelled(self, expression: Expression, primes: Primes) -> str:
        if isinstance(expression, Probability):
            conditions = [self.names(expression.given - expression.experiment, primes)]
            if expression.experiment:
                mattering = {v: primes.get(v, 0) for v in expression.given}
                conditions.append(f"{self.do}({self.names(expression.experiment, mattering)})")
            given = ", ".join(filter(None, conditions))
            outcome = self.names(expression.outcome, primes)
            return f"P({outcome}{self.bar}{given})" if given else f"P({outcome})"
        if isinstance(expression, Total):
            inner = {**primes, **{v: primes.get(v, -1) + 1 for v in expression.over}}
            return f"{self.summation(self.names(expression.over, inner))} {self.print(expression.body, inner)}"
        above, below = sides(expression)
        return self.fraction(above, below, primes) if below else self.product(above, primes)

    def product(self, factors: Iterable[Expression], primes: Primes) -> str:
        """A sum reaches to the end of its product, so any but the last is bracketed."""
        ordered = sorted(factors, key=self.is_open_sum)
        texts = [self.print(factor, primes) for factor in ordered]
        for i, factor in enumerate(ordered[:-1]):
            if self.is_open_sum(factor):
                texts[i] = self.bracketed(texts[i])
        return self.space.join(texts) or "1"

    def is_open_sum(self, expression: Expression) -> bool:
        return isinstance(expression, Total) and expression not in self.numbers

    def fraction(self, above: list[Expression], below: list[Expression], primes: Primes) -> str:
        return " / ".join(self.bracketed(self.product(side, primes)) for side in (above, below))

    def name(self, name: str) -> str:
        return repr(name) if "'" in name else shown(name)

    def label(self, number: int) -> str:
        return f"Q{number}"

    def summation(self, names: str) -> str:
        return f"Σ_{{{names}}}"

    def bracketed(self, text: str) -> str:
        return f"[{text}]"


def latex_name(name: str) -> str:
    if len(name) == 1 and name.isascii() and name.isalpha():
        return name
    return r"\text{" + "".join(_LATEX_ESCAPES.get(c, c if c.isprintable() else " ") for c in name) + "}"


class LatexPrinter(TextPrinter):
    bar, do, space = r" \mid ", r"\mathrm{do}", r" \, "

    def document(self) -> str:
        equations = self.equations()
        if len(equations) == 1:
            return " = ".join(equations[0])
        return "\\begin{aligned}\n" + " \\\\\n".join(f"{a} &= {b}" for a, b in equations) + "\n\\end{aligned}"

    def fraction(self, above: list[Expression], below: list[Expression], primes: Primes) -> str:
        return rf"\frac{{{self.product(above, primes)}}}{{{self.product(below, primes)}}}"

    def name(self, name: str) -> str:
        return latex_name(name)

    def label(self, number: int) -> str:
        return f"Q_{{{number}}}"

    def summation(self, names: str) -> str:
        return rf"\sum_{{{names}}}"

    def bracketed(self, text: str) -> str:
        return rf"\left[{text}\right]"
