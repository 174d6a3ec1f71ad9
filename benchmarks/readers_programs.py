"""Random programs that set up a tableau, and then change it in plain or in devious ways.

A program is a few moves. So that they combine, a devious one has three parts: a way to reach a
block, a change, and a context for the change. Every fourth program has plain moves only.
"""

import random
import re
from typing import NamedTuple

from readers_moves import CPP, OCTAVE, PYTHON, C, Moves

WEIGHTS, MATRICES = ("alpha", "beta1", "beta2"), ("A0", "B0")
SUFFIXES = {"Python": "py", "C": "c", "C++": "cpp", "Octave": "m"}


class Program(NamedTuple):
    """``text`` has @show where the blocks are to be printed; ``start`` is the code that runs it."""

    text: str
    is_plain: bool
    name: str | None = None
    start: str = ""


_PYTHON_HEAD = "import contextlib, copy, operator, random, types\nimport numpy as np\n"


class Writer:
    """Writes the program with a given number."""

    def __init__(self, language: str, seed: int, number: int) -> None:
        self._random, self._number = random.Random(f"{language} {seed} {number}"), number
        self._language, self._count, self._top = language, 0, list[str]()
        self._is_plain = number % 4 == 0

    def program(self) -> Program:
        if self._language == "Octave":
            return self._octave()
        is_class = self._language != "C" and not self._is_plain and self._random.random() < 0.2
        if self._language == "Python":
            return self._python_classes() if is_class else self._python()
        return self._cpp_classes() if is_class else self._c()

    def _value(self) -> str:
        return str(self._random.randint(1, 30) / 8)

    def _rows(self, name: str) -> list[list[str]]:
        if name in WEIGHTS:
            return [[self._value() for _ in range(3)]]
        return [[self._value() if j < i else "0.0" for j in range(3)] for i in range(3)]

    def _literal(self, name: str, brackets: str) -> str:
        rows = [", ".join(row).join(brackets) for row in self._rows(name)]
        return rows[0] if name in WEIGHTS else ", ".join(rows).join(brackets)

    def _filled(self, *templates: str) -> list[str]:
        sampler, first = self._random, int(self._language == "Octave")
        self._count += 1
        row = sampler.randint(1, 2)
        words = dict(
            zip("VWMN", [*sampler.sample(WEIGHTS, 2), *sampler.sample(MATRICES, 2)], strict=True)
        )
        places = sampler.randint(0, 2), row, sampler.randrange(row)
        words |= {letter: str(n + first) for letter, n in zip("IJK", places, strict=True)}
        words |= {"X": self._value(), "Y": self._value()}
        found = []
        for template in templates:
            text = re.sub(r"(?<=\w)#", f"_{self._number}_{self._count}", template)
            text = re.sub(r"\b[VWMNIJKXY]\b", lambda letter: words[letter[0]], text)
            if text.startswith("top:"):
                end = text.index("\nend\n") + 4 if first else text.index("\n")
                self._top.append(text[4:end])
                text = text[end + 1 :]
            found.append(text)
        return found

    def _body(self, moves: Moves) -> str:
        choose, lines = self._random.choice, list[str]()
        kinds = ["plain"] * self._random.randint(1, 4)
        kinds += [] if self._is_plain else [choose(["route", "route", "other"])]
        for kind in self._random.sample(kinds, len(kinds)):
            if kind == "route":
                route, change = self._filled(choose(moves.routes), choose(moves.changes))
                (context,) = self._filled(choose(moves.contexts))
                change = change.replace("\n", "\n    ") if "    @" in context else change
                lines += [route, context.replace("@", change)]
            else:
                lines += self._filled(choose(moves.plain if kind == "plain" else moves.others))
        return "\n".join(lines)

    def _python(self) -> Program:
        forms = ["{}", "np.array({})"]
        blocks = [
            f"{name} = {self._random.choice(forms).format(self._literal(name, '[]'))}"
            for name in (*WEIGHTS, *MATRICES)
        ]
        text = "\n".join([_PYTHON_HEAD, "g = 0.5", *blocks, self._body(PYTHON), ""])
        return Program(text, self._is_plain, start="found = types.SimpleNamespace(**globals())")

    def _hierarchy(self) -> list[tuple[str, list[str], list[str]]]:
        """Classes with their bases and the blocks that each sets. The last one is to be read."""
        everything, some = [*WEIGHTS, *MATRICES], self._random.sample
        bases = self._random.choice([["Left"], ["Left", "Right"], ["Right", "Left"], ["Base"]])
        return [
            ("Base", [], everything),
            ("Left", ["Base"], some(everything, 2)),
            ("Right", self._random.choice([["Base"], []]), some(everything, 2)),
            ("Mine", bases, some(everything, self._random.randint(1, 5))),
        ]

    def _python_classes(self) -> Program:
        lines, choose = [_PYTHON_HEAD], self._random.choice
        for name, bases, blocks in self._hierarchy():
            lines.append(f"class {name}({', '.join(bases)}):")
            sets = [f"{block} = {self._literal(block, '[]')}" for block in blocks]
            if choose([True, True, False]):
                lines += (f"    {line}" for line in sets)
                continue
            steps = [f"self.{line}" for line in sets]
            extra = ["super().__init__()", "self.tune()", "self.alpha[0] = 9.0", "self.h = 0.1"]
            for step in self._random.sample(extra, 2):
                steps.insert(choose([0, len(steps)]), step)
            lines += ["    def __init__(self):", *(f"        {step}" for step in steps)]
            lines += [
                "    def tune(self):",
                f"        {choose(['pass', 'self.beta1 = [1, 2, 3]'])}",
            ]
        lines.append(choose(["", "", "Base.alpha = [7, 8, 9]", "Left.beta1[0] = 7"]))
        return Program("\n".join([*lines, ""]), False, "Mine", "found = Mine()")

    def _c(self) -> Program:
        is_cpp, name = self._language == "C++", f"tableau_{self._number}"
        vectors = [
            "double {}[3]",
            *(["std::vector<double> {}", "std::array<double, 3> {}"] if is_cpp else []),
        ]
        blocks = [
            f"{self._random.choice(vectors).format(n)} = {self._literal(n, '{}')};" for n in WEIGHTS
        ]
        blocks += [f"double {n}[3][3] = {self._literal(n, '{}')};" for n in MATRICES]
        body = self._body(CPP if is_cpp else C)
        start = "double g = 0.5, two[2] = {1, 2}; int n = 3;"
        lines = [*self._top, f"void {name}(void) {{", start, *blocks, body, "@show", "}", ""]
        return Program("\n".join(lines), self._is_plain, start=f"{name}();")

    def _cpp_classes(self) -> Program:
        lines, choose = (
            ["using Vec = std::vector<double>;", "using Mat = std::vector<Vec>;"],
            self._random.choice,
        )
        for name, bases, blocks in self._hierarchy():
            if name == "Right":
                continue
            members, initialisers, steps = list[str](), list[str](), list[str]()
            for block in blocks:
                kind, value = "Vec" if block in WEIGHTS else "Mat", self._literal(block, "{}")
                way = choose(["member", "member", "initialiser", "body"])
                if way == "body":
                    steps.append(f"{choose(['', 'this->'])}{block} = {value};")
                if way == "initialiser":
                    forms = [
                        value,
                        f"({value})",
                        *([f"(3, {self._value()})", "(3)"] if kind == "Vec" else []),
                    ]
                    initialisers.append(block + choose(forms))
                if way != "body" or not bases:
                    members.append(f"{kind} {block}{f' = {value}' if way == 'member' else ''};")
            head = f"{name}()" + (f" : {', '.join(initialisers)}" if initialisers else "")
            members += [f"{head} {{ {' '.join(steps)} }}"] if initialisers or steps else []
            base = "" if not bases else " : Left" if "Left" in bases else " : Base"
            lines += [f"struct {name}{base} {{", *members, "};"]
        start = "struct Shown : Mine { Shown() { @show } } shown;"
        return Program("\n".join([*lines, ""]), False, "Mine", start)

    def _octave(self) -> Program:
        rows = {name: "; ".join(map(" ".join, self._rows(name))) for name in (*WEIGHTS, *MATRICES)}
        blocks, body = [f"{name} = [{text}];" for name, text in rows.items()], self._body(OCTAVE)
        return Program("\n".join(["1;", *self._top, "g = 0.5;", *blocks, body, ""]), self._is_plain)
