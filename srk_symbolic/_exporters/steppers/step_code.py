"""The body of a step function for any number of noises, in any language with loops."""

import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import replace

import sympy as sp

from conditions.bad_input import InputError
from conditions.steps.listing import node_names
from conditions.steps.rewriting import with_running_sums
from conditions.steps.step import Combination, Kind, Node, Step, apply, stage_time
from conditions.steps.tables import Table
from conditions.steps.variables import FIRST, Draw, Index, Variable, by_draws
from conditions.tableaux.tableau import Tableau, embedded_blocks
from srk_symbolic._exporters.document import Document, double_text
from srk_symbolic._exporters.steppers.randomness import Randomness
from srk_symbolic._simulation.backends.numeric_step import numeric_step

_WIDTH = 84


class StepCode(ABC):
    """Writes the body of a step. A subclass says how its language indexes, loops and calls.

    Each value in the generated code is a vector like y. Values named K are evaluations of the drift
    (times h), D are evaluations of the diffusion (times √h), and S are sums over the noises.
    """

    end: Sequence[str] = ()  # closes a block
    continuation = ""  # ends a line that goes on
    brackets = "[]"  # around indices
    first = 0  # the index of the first noise, and of a table's first row

    def __init__(self, document: Document) -> None:
        self.document = document
        first, second = _steps(document)
        self._increment = first.increment
        #: The first method's increment less the second's, for an embedded pair.
        self.estimate = first.increment - second.increment if second else None
        self._first_nodes = set(first.nodes())
        # Merge the two methods into one step, in which the first method's values come first.
        terms = {**first.increment.terms, **(self.estimate.terms if self.estimate else {})}
        equations = {**first.equations, **(second.equations if second else {})}
        self.step = replace(first, increment=Combination(terms.items()), equations=equations)
        if self.step.implicitness:
            raise InputError(
                f"the method is {self.step.implicitness}, and an exported stepper has no solver "
                "for its stages; export the coefficients instead"
            )
        # The clock node, which tracks time, needs no variable: it only sets the stages' times.
        self.names = {n: name for n, name in node_names(self.step).items() if n.kind != Kind.CLOCK}
        self.randomness = Randomness(self.step)

    @abstractmethod
    def value(self, name: str, indices: Sequence[Index]) -> str: ...

    def indexed(self, name: str, indices: Sequence[Index]) -> str:
        inside = ", ".join(map(str, indices))
        return f"{name}{self.brackets[0]}{inside}{self.brackets[1]}" if indices else name

    def draw(self, variable: Variable, indices: Sequence[Index]) -> str:
        pair = ["min(k, l)", "max(k, l)"]
        return self.indexed(self.local(variable), pair if variable.rank == 2 else indices)

    @abstractmethod
    def declare(self, name: str, rank: int) -> list[str]: ...

    @abstractmethod
    def loop(self, index: str, span: str) -> str:
        """The head of a loop over "all", "reversed", "below" (l < k) or "above" (l > k)."""

    @abstractmethod
    def condition(self, kind: str) -> str:
        """The head of a block for "different" (l ≠ k) or for "one noise"."""

    @abstractmethod
    def assign(self, target: str, expression: str) -> list[str]: ...

    @abstractmethod
    def evaluate(self, target: str, column: bool, time: str, state: str) -> list[str]: ...

    zero: str
    otherwise: str
    y = "y"

    def header(self, mark: str, *, takes_path: bool = True) -> list[str]:
        calculus = "a Stratonovich" if self.step.stratonovich else "an Ito"
        what = f"One step of a stochastic Runge-Kutta method for {calculus} SDE"
        names = [
            "K1, K2, ... are h times the drift at the stages, and D1, D2, ... are sqrt(h)",
            "times the columns of the diffusion. S1, S2, ... are sums over the noises:",
            "over all, or for each k over those before or after it.",
        ]
        path = self.randomness.path_legend() if takes_path else []
        lines = self.document.header(mark, what, notes=False)
        pair = ["The estimate of the error is the new state less that of the embedded method."]
        drawn = self.randomness.drawn_legend(self.first)
        for paragraph in filter(None, (names, path, drawn, pair if self.is_pair else [])):
            lines += [mark, *(f"{mark} {line}" for line in paragraph)]
        return lines

    @property
    def is_pair(self) -> bool:
        return self.estimate is not None

    @property
    def path_names(self) -> str:
        """The arguments that follow m, each after a comma."""
        return "".join(f", {argument.name}" for argument in self.randomness.arguments)

    @property
    def has_random_times(self) -> bool:
        return any(stage_time(node.body).has(Draw) for node in self.names)

    def table_rows(self, table: Table, opening: str, closing: str) -> list[str]:
        """The table as code, each row between these two marks and with its probability first."""
        lines = []
        for row in zip(table.probabilities, *table.columns, strict=True):
            numbers = ", ".join(double_text(number, self.document.digits) for number in row)
            *full, last = _wrapped(numbers)
            parts = [*(part + self.continuation for part in full), last + closing]
            lines += [opening + parts[0], *(f" {part}" for part in parts[1:])]
        return lines

    def local(self, variable: Variable) -> str:
        """The name of a random variable, which must not be one that the code uses."""
        name = variable.name
        return (
            name
            if (len(name) == 1 and name.isupper()) or name.rstrip("0123456789") == "z"
            else f"w_{name}"
        )

    def folded(self, line: str) -> list[str]:
        """A statement in lines of readable length, broken after an operator."""
        tied = line.replace(" ", "\0").replace("\0+\0", "\0+ ").replace("\0-\0", "\0- ")
        parts = _wrapped(tied, "    ")
        return [part.replace("\0", " ") + self.continuation for part in parts[:-1]] + [
            parts[-1].replace("\0", " ")
        ]

    def block(self, head: str, lines: Iterable[str]) -> list[str]:
        return [head, *(f"    {line}" for line in lines), *self.end]

    def _draws(self, product: sp.Expr) -> list[str]:
        powers = product.as_powers_dict()
        draws = sorted(product.atoms(Draw), key=lambda draw: draw.position)
        return [
            self.draw(d.variable, [self.first if i == FIRST else i for i in d.indices])
            for d in draws
            for _ in range(powers[d])
        ]

    def _sum(self, terms: Iterable[tuple[sp.Expr, list[str]]], start: str = "") -> str:
        text = start
        for coefficient, factors in terms:
            number = double_text(coefficient, self.document.digits)
            size = number.lstrip("-")
            shown = factors if size == "1.0" and factors else [size, *factors]
            sign = "-" if number[0] == "-" else "+"
            text += (f" {sign} " if text else sign.strip("+")) + " * ".join(shown)
        return text

    def combination(self, body: Combination, start: str = "") -> str:
        groups: dict[sp.Expr, list[tuple[sp.Expr, list[str]]]] = {}
        for term, coefficient in body.terms.items():
            if term.node.kind is not Kind.CLOCK:
                value = self.value(self.names[term.node], term.indices)
                groups.setdefault(term.draws, []).append((coefficient, [value]))
        terms = []
        for product, group in groups.items():
            draws = self._draws(product)
            if draws and len(group) > 1:
                terms.append((sp.S.One, [*draws, f"({self._sum(group)})"]))
            else:
                terms += [(coefficient, [*draws, *value]) for coefficient, value in group]
        return self._sum(terms, start)

    def _evaluation(self, node: Node, target: str) -> list[str]:
        fractions = by_draws(stage_time(node.body)).items()
        time = self._sum(((c, [*self._draws(p), "h"]) for p, c in fractions if c != 0), "t")
        lines = self.evaluate(
            target, node.kind is Kind.DIFFUSION, time, self.combination(node.body, self.y)
        )
        if node.rank == 2:
            return self.block(self.loop("l", "all"), self.block(self.condition("different"), lines))
        # With one noise the sums over l ≠ k are empty. If the evaluation then equals an earlier
        # one, its twin, the code copies that value and saves a call.
        alone = Combination(
            (t, c)
            for t, c in node.body.terms.items()
            if t.node.kind not in (Kind.BELOW, Kind.ABOVE)
        )
        (twin,) = apply(node.kind, alone).terms
        earlier = list(self.names)[: list(self.names).index(node)]
        if twin.node in earlier:
            copy = self.assign(target, self.value(self.names[twin.node], twin.indices))
            head = self.block(self.condition("one noise"), copy)[: 1 + len(copy)]
            return head + self.block(self.otherwise, lines)
        return lines

    def _node(self, node: Node) -> list[str]:
        name = self.names[node]
        target = self.value(name, ("k", "l")[: node.rank])
        if not node.kind.is_sum:
            lines = self._evaluation(node, target)
        elif node.is_running_sum:
            running = self.value("running", ())
            add = self.assign(self.value(name, ("l",)), running) + self.assign(
                running, self.combination(node.body, running)
            )
            order = "all" if node.kind is Kind.BELOW else "reversed"
            return self.assign(running, self.zero) + self.block(self.loop("l", order), add)
        else:
            head = (
                self.loop("k", "all")
                if node.kind is Kind.TOTAL
                else self.loop("l", node.kind.value)
            )
            add = self.assign(target, self.combination(node.body, target))
            lines = self.assign(target, self.zero) + self.block(head, add)
        return self.block(self.loop("k", "all"), lines) if node.rank else lines

    def body(self, wanted: str = "") -> list[str]:
        """The statements that compute the new y, and for an embedded pair also ``estimate``.

        ``wanted`` is the head of an if block to put around the work that only the estimate needs.
        """
        has_running_sums = any(node.is_running_sum for node in self.names)
        lines = self.declare("running", 0) if has_running_sums else []
        further: list[str] = []
        for node, name in self.names.items():
            part = lines if node in self._first_nodes else further
            part += self.declare(name, node.rank) + self._node(node)
        if self.estimate is not None:
            error = self.combination(self.estimate) or f"0.0 * {self.y}"
            further += self.assign(self.value("estimate", ()), error)
        lines += self.block(wanted, further) if further and wanted else further
        return lines + self.assign(self.y, self.combination(self._increment, self.y))


def _steps(document: Document) -> tuple[Step, Step | None]:
    """The step, and that of the second method of a pair."""
    scheme, model = document.scheme, document.noise_model
    first = with_running_sums(numeric_step(scheme, model))
    if not (isinstance(scheme, Tableau) and embedded_blocks(scheme) and scheme.embedded):
        return first, None
    second = with_running_sums(numeric_step(scheme.embedded, model))
    if not {*second.tables()} <= {*first.tables()}:
        raise InputError("the embedded method draws from another table, so it has no stepper")
    return first, second


def indented(lines: Iterable[str], depth: int = 1) -> str:
    return "\n".join(("    " * depth + line).rstrip() for line in lines)


def _wrapped(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        text, _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
