"""A step function for MATLAB and Octave."""

import re
from collections.abc import Sequence

from conditions.bad_input import InputError
from conditions.steps.variables import Index, Law
from srk_symbolic._exporters import keywords
from srk_symbolic._exporters.document import Document
from srk_symbolic._exporters.steppers.step_code import StepCode, indented

OUTCOMES: dict[object, str] = {
    Law.THREE_POINT: "[-sqrt(3), sqrt(3), 0, 0, 0, 0]",
    Law.SIGN: "[-1, 1]",
}
_SIZES = ("1, 1", "1, m", "m, m")


class MatlabCode(StepCode):
    end, continuation = ("end",), " ..."
    zero, otherwise = "zeros(size(y))", "else"
    brackets, unequal, first = "()", "~=", 1

    def value(self, name: str, indices: Sequence[Index]) -> str:
        return self.indexed(name, [":", *indices] if indices else [])

    def declare(self, name: str, rank: int) -> list[str]:
        return [f"{name} = zeros(numel(y){', m' * rank});"] if rank else []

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


def _draws(code: MatlabCode) -> list[str]:
    lines = []
    for v in code.randomness.plain:
        target, size = f"w.{code.local(v)}", _SIZES[v.rank]
        if isinstance(v.law, Law):
            lines.append(f"outcomes = {OUTCOMES[v.law]};")
            lines.append(f"{target} = outcomes(randi({len(v.law.value)}, {size}));")
        else:
            lines.append(f"{target} = randn({size});")
        if v.relative:
            lines.append(f"{target}(m) = 1;")
    for row in code.randomness.rows:
        lines += [
            f"edges = cumsum(table_{row.table.name}(:, 1));",
            f"u = edges(end) * rand({_SIZES[row.rank]});",
            f"w.{row.name} = 1 + sum(bsxfun(@ge, u, edges(1:end-1)), 1);",
        ]
    return lines


def _unpacked(code: MatlabCode) -> list[str]:
    lines = []
    for v, (name, rank, scale, _) in code.randomness.of_path.items():
        is_right = (
            f"numel({name}) == m" if rank == 1 else f"m == 1 || isequal(size({name}), [m, m])"
        )
        wanted = "have m entries" if rank == 1 else "be m by m"
        lines.append(f"assert({is_right}, '{name} must {wanted}');")
        lines.append(f"{code.local(v)} = {name} / {scale};")
    lines += [f"{code.local(v)} = w.{code.local(v)};" for v in code.randomness.plain]
    for row in code.randomness.rows:
        lines += [
            f"{code.local(v)} = table_{row.table.name}(w.{row.name}, {place + 1});"
            for v, place in row.columns.items()
        ]
    return lines


def _check_function_name(name: str, body: str) -> None:
    """A function named like a built-in one that its body calls would call itself instead."""
    body = re.sub(r"'.*?'", "", body)
    variables = {"drift", "diffusion", *re.findall(r"^ *(\w+)\b[^=\n]* = ", body, re.MULTILINE)}
    called = {*re.findall(r"(?<![.\w])(\w+)\(", body), "nargin", "nargout", "ge"} - variables
    if name in called | keywords.MATLAB:
        raise InputError(
            f"MATLAB names a function after its file, and already uses the name {name}; "
            "choose another file name"
        )


def to_matlab(document: Document) -> str:
    code = MatlabCode(document)
    randomness, lines = code.randomness, []
    # MATLAB finds a function by the name of its file.
    name = (
        document.stem if re.fullmatch(r"[A-Za-z]\w{0,62}", document.stem, re.ASCII) else "srk_step"
    )
    for row in randomness.rows:
        rows = [f"    {line}" for line in code.table_rows(row.table, "", ";")]
        lines += [f"table_{row.table.name} = [", *rows, "];"]
    if randomness.takes_w:
        lines += code.block(f"if nargin < {7 + len(randomness.arguments)}", _draws(code))
    lines += ["sqrt_h = sqrt(h);", *_unpacked(code), *code.body("if nargout > 1")]
    arguments = code.path_names + (", w" if randomness.takes_w else "")
    own = "The struct w is drawn here if it is left out. " if randomness.takes_w else ""
    _check_function_name(name, "\n".join(lines))
    results = "[y, estimate]" if code.is_pair else "y"
    return f"""function {results} = {name}(drift, diffusion, t, y, h, m{arguments})
{indented(code.header("%"), 0)}
%
% Returns the state after a step h from the column y at time t, for m noises.
% drift(t, y), and diffusion(t, y, k) for column k from 1, return columns like y.
% {own}Save this file as {name}.m.
{indented(lines)}
end"""
