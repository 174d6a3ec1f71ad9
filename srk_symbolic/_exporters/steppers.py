"""Self-contained step functions for Python, MATLAB, Julia and C."""

import re
from collections.abc import Sequence

from conditions.steps.variables import Index, Law, Variable
from srk_symbolic._exporters.document import Document
from srk_symbolic._exporters.step_code import StepCode, indented


class PythonCode(StepCode):
    zero, otherwise = "0.0", "else:"

    def value(self, name: str, indices: Sequence[Index]) -> str:
        return self.indexed(name, indices)

    def declare(self, name: str, rank: int) -> list[str]:
        return [f"{name} = {{}}"] * bool(rank)

    def loop(self, index: str, span: str) -> str:
        spans = {
            "all": "range(m)",
            "reversed": "reversed(range(m))",
            "below": "range(k)",
            "above": "range(k + 1, m)",
        }
        return f"for {index} in {spans[span]}:"

    def condition(self, kind: str) -> str:
        return "if l != k:" if kind == "different" else "if m == 1:"

    def assign(self, target: str, expression: str) -> list[str]:
        lines = self.folded(f"{target} = {expression}")
        return lines if len(lines) == 1 else self.folded(f"{target} = ({expression})")

    def evaluate(self, target: str, column: bool, time: str, state: str) -> list[str]:
        call = (
            f"sqrt_h * diffusion({time}, {state}, k)" if column else f"h * drift({time}, {state})"
        )
        return self.folded(f"{target} = {call}")

    def unpacked(self) -> list[str]:
        return [f'{self.local(v)} = w["{v.name}"]' for v in self.variables]


def to_python(document: Document) -> str:
    code = PythonCode(document)
    outcomes: dict[object, str] = {
        Law.THREE_POINT: "[-np.sqrt(3), np.sqrt(3), 0, 0, 0, 0]",
        Law.SIGN: "[-1.0, 1.0]",
    }
    draws = []
    for v in code.variables:
        shape = f"({'m, ' * v.rank}*paths)" if v.rank else "paths"
        draws.append(f'w["{v.name}"] = rng.choice({outcomes[v.law]}, {shape})')
        draws += [f'w["{v.name}"][-1] = 1.0'] * v.relative
    return f'''{indented(code.header("#"), 0)}

import numpy as np


def draw(m, rng, paths=()):
    """The random variables of one step with m noises; paths is () or (number of paths,)."""
    w = {{}}
{indented(draws)}
    return w


def step(drift, diffusion, t, y, h, m, rng=None, w=None):
    """The state after a step h from y at time t, for m noises.

    y has shape (d,) or (d, paths). drift(t, y), and diffusion(t, y, k) for column k from 0,
    return arrays like y. The random variables are w, or are drawn from the generator rng.
    """
    y = np.asarray(y, dtype=float)
    if w is None:
        w = draw(m, np.random.default_rng(rng), y.shape[1:])
    sqrt_h = np.sqrt(h)
{indented(code.unpacked() + code.body())}
    return y'''


class _MatlabCode(StepCode):
    end, continuation = ("end",), " ..."
    zero, otherwise = "zeros(size(y))", "else"
    brackets, unequal = "()", "~="

    def value(self, name: str, indices: Sequence[Index]) -> str:
        return self.indexed(name, [":", *indices] if indices else [])

    def declare(self, name: str, rank: int) -> list[str]:
        return [f"{name} = zeros(numel(y){', m' * rank});"] * bool(rank)

    def loop(self, index: str, span: str) -> str:
        spans = {"all": "1:m", "reversed": "m:-1:1", "below": "1:k-1", "above": "k+1:m"}
        return f"for {index} = {spans[span]}"

    def condition(self, kind: str) -> str:
        return f"if l {self.unequal} k" if kind == "different" else "if m == 1"

    def assign(self, target: str, expression: str) -> list[str]:
        return self.folded(f"{target} = {expression};")

    def evaluate(self, target: str, column: bool, time: str, state: str) -> list[str]:
        return self.assign(
            target,
            f"sqrt_h * diffusion({time}, {state}, k)" if column else f"h * drift({time}, {state})",
        )


def to_matlab(document: Document) -> str:
    code = _MatlabCode(document)
    # MATLAB finds a function by the name of its file.
    name = (
        document.stem if re.fullmatch(r"[A-Za-z]\w{0,62}", document.stem, re.ASCII) else "srk_step"
    )
    outcomes: dict[object, str] = {
        Law.THREE_POINT: "[-sqrt(3), sqrt(3), 0, 0, 0, 0]",
        Law.SIGN: "[-1, 1]",
    }
    draws = []
    for v in code.variables:
        size = ("1, 1", "1, m", "m, m")[v.rank]
        draws += [
            f"outcomes = {outcomes[v.law]};",
            f"w.{code.local(v)} = outcomes(randi({6 if v.law is Law.THREE_POINT else 2}, {size}));",
        ]
        draws += [f"w.{code.local(v)}(m) = 1;"] * v.relative
    unpacked = [f"{code.local(v)} = w.{code.local(v)};" for v in code.variables]
    return f"""function y = {name}(drift, diffusion, t, y, h, m, w)
{indented(code.header("%"), 0)}
%
% Returns the state after a step h from the column y at time t, for m noises.
% drift(t, y), and diffusion(t, y, k) for column k from 1, return columns like y.
% The struct w is drawn here if it is left out. Save this file as {name}.m.
    if nargin < 7
{indented(draws, 2)}
    end
    sqrt_h = sqrt(h);
{indented(unpacked + code.body())}
end"""


class _JuliaCode(_MatlabCode):
    continuation, zero = "", "zero(y)"
    brackets, unequal = "[]", "!="

    def declare(self, name: str, rank: int) -> list[str]:
        return [f"{name} = similar(y, length(y){', m' * rank})"] * bool(rank)

    def assign(self, target: str, expression: str) -> list[str]:
        return self.folded(f"{target} = {expression}")


def to_julia(document: Document) -> str:
    code = _JuliaCode(document)
    outcomes: dict[object, str] = {
        Law.THREE_POINT: "[-sqrt(3), sqrt(3), 0, 0, 0, 0]",
        Law.SIGN: "[-1.0, 1.0]",
    }
    draws = []
    for v in code.variables:
        draws.append(f"{code.local(v)} = rand(rng, {outcomes[v.law]}{', m' * v.rank})")
        draws += [f"{code.local(v)}[m] = 1.0"] * v.relative
    unpacked = [f"{code.local(v)} = w.{code.local(v)}" for v in code.variables]
    return f"""{indented(code.header("#"), 0)}

using Random

# The random variables of one step with m noises.
function srk_draw(rng, m)
{indented(draws)}
    return (; {", ".join(map(code.local, code.variables))})
end

# The state after a step h from the vector y at time t, for m noises.
# drift(t, y), and diffusion(t, y, k) for column k from 1, return vectors like y.
function srk_step(drift, diffusion, t, y, h, m; rng = Random.default_rng(), w = srk_draw(rng, m))
    y = float(y)
    sqrt_h = sqrt(h)
{indented(unpacked + code.body())}
    return y
end"""


class _CCode(StepCode):
    end = ("}",)
    zero, otherwise, y = "0.0", "} else {", "y[i]"

    def value(self, name: str, indices: Sequence[Index]) -> str:
        return name + "".join(f"[{index}]" for index in (*indices, "i"))

    def local(self, variable: Variable) -> str:
        return f"w_{variable.name}"  # <complex.h> takes I for itself.

    def draw(self, variable: Variable, indices: Sequence[Index]) -> str:
        place = "k < l ? k * m + l : l * m + k" if variable.rank == 2 else (*indices, 0)[0]
        return f"{self.local(variable)}[{place}]"

    def declare(self, name: str, rank: int) -> list[str]:
        return [f"double {name}{'[m]' * rank}[d];"]

    def loop(self, index: str, span: str) -> str:
        if span == "reversed":
            return f"for (int {index} = m - 1; {index} >= 0; {index}--) {{"
        first, stop = {"all": ("0", "m"), "below": ("0", "k"), "above": ("k + 1", "m")}[span]
        return f"for (int {index} = {first}; {index} < {stop}; {index}++) {{"

    def condition(self, kind: str) -> str:
        return "if (l != k) {" if kind == "different" else "if (m == 1) {"

    def assign(self, target: str, expression: str) -> list[str]:
        return self.folded(f"for (int i = 0; i < d; i++) {target} = {expression};")

    def evaluate(self, target: str, column: bool, time: str, state: str) -> list[str]:
        result = target.removesuffix("[i]")
        at = "y" if state == self.y else "x"
        call = (
            f"diffusion({time}, {at}, k, {result}, data);"
            if column
            else f"drift({time}, {at}, {result}, data);"
        )
        scale = f"for (int i = 0; i < d; i++) {target} *= {'sqrt_h' if column else 'h'};"
        return [*(self.assign("x[i]", state) if at == "x" else []), call, scale]


def to_c(document: Document) -> str:
    code = _CCode(document)
    sizes = [("1", "m", "m * m")[v.rank] for v in code.variables]
    draws, unpacked = [], []
    for position, (v, size) in enumerate(zip(code.variables, sizes, strict=True)):
        pick = (
            "u < 0.5 ? -1.0 : 1.0"
            if v.law is Law.SIGN
            else "u < 1.0 / 6 ? -sqrt(3.0) : u < 2.0 / 6 ? sqrt(3.0) : 0.0"
        )
        head = f"for (int j = 0; j < {size}{' - 1' * v.relative}; j++) {{"
        draws += (
            code.block(head, ["double u = uniform(state);", f"*w++ = {pick};"])
            + ["*w++ = 1.0;"] * v.relative
        )
        unpacked.append(f"const double *{code.local(v)} = {' + '.join(['w', *sizes[:position]])};")
    body = code.body()
    unpacked += ["double x[d];"] * any("x[i]" in line for line in body)
    return f"""{indented(code.header("//"), 0)}
//
// C99. The work arrays are on the stack.

#include <math.h>

// Each writes d values to out. Columns count from 0, and data is passed through.
typedef void srk_drift(double t, const double *y, double *out, void *data);
typedef void srk_diffusion(double t, const double *y, int k, double *out, void *data);

// The length of w for m noises: the variables one after another, in the order above.
int srk_variables(int m)
{{
    return {" + ".join(sizes) or "0"};
}}

// Fills w for one step. uniform(state) returns a number in [0, 1).
void srk_draw(int m, double (*uniform)(void *), void *state, double *w)
{{
{indented(draws)}
}}

// Advances y, which has d entries, by a step h from time t, for m noises.
void srk_step(srk_drift *drift, srk_diffusion *diffusion, void *data, int d, int m,
              double t, double *y, double h, const double *w)
{{
    const double sqrt_h = sqrt(h);
{indented(unpacked + body)}
}}"""
