"""A step function for C99."""

from collections.abc import Sequence

from conditions.steps.variables import Continuous, Index, Law, Variable
from srk_symbolic._exporters.document import Document
from srk_symbolic._exporters.steppers.step_code import StepCode, indented

_SIZES = ("1", "m", "m * m")
_WITH_ESTIMATE = "srk_step_with_estimate"
# For each law, the C expression that draws from it, given a uniform u in [0, 1).
_PICKS: dict[object, str] = {
    Law.SIGN: "u < 0.5 ? -1.0 : 1.0",
    Law.THREE_POINT: "u < 1.0 / 6 ? -sqrt(3.0) : u < 2.0 / 6 ? sqrt(3.0) : 0.0",
    Continuous.GAUSSIAN: "sqrt(-2 * log(1 - u)) * cos(2 * acos(-1.0) * uniform(state))",
}
_TYPES = """#include <math.h>

// Each writes d values to out. Columns count from 0, and data is passed through.
typedef void srk_drift(double t, const double *y, double *out, void *data);
typedef void srk_diffusion(double t, const double *y, int k, double *out, void *data);"""


class _CCode(StepCode):
    end = ("}",)
    zero, otherwise, y = "0.0", "} else {", "y[i]"

    def value(self, name: str, indices: Sequence[Index]) -> str:
        return name + "".join(f"[{index}]" for index in (*indices, "i"))

    def local(self, variable: Variable) -> str:
        return f"w_{variable.name}"  # Always prefixed, since <complex.h> defines I.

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


def _each(size: str) -> str:
    return f"for (int j = 0; j < {size}; j++)"


def _draw_functions(code: _CCode) -> str:
    lines = []
    for v in code.randomness.plain:
        head = _each(f"{_SIZES[v.rank]} - 1" if v.relative else _SIZES[v.rank]) + " {"
        lines += code.block(head, ["double u = uniform(state);", f"*w++ = {_PICKS[v.law]};"])
        if v.relative:
            lines.append("*w++ = 1.0;")
    for row in code.randomness.rows:
        chance, count = f"srk_table_{row.table.name}[row][0]", len(row.table.probabilities)
        search = [
            "double total = 0.0;",
            f"for (int row = 0; row < {count}; row++) total += {chance};",
            "double u = total * uniform(state), edge = 0.0;",
            "int row = 0;",
            f"while (row < {count - 1} && u >= (edge += {chance})) row++;",
            "*w++ = row;",
        ]
        lines += code.block(_each(_SIZES[row.rank]) + " {", search)
    sizes = [_SIZES[drawn.rank] for drawn in code.randomness.drawn]
    unused = ["(void)m;"] if all(size == "1" for size in sizes) else []
    return f"""// The length of w for m noises: the variables one after another, in the order above.
int srk_variables(int m)
{{
{indented([*unused, f"return {' + '.join(sizes) or '0'};"])}
}}

// Fills w for one step. uniform(state) returns a number in [0, 1).
void srk_draw(int m, double (*uniform)(void *), void *state, double *w)
{{
{indented(unused + lines)}
}}"""


def _unpacked(code: _CCode) -> list[str]:
    lines, start = [], "w"
    for drawn in code.randomness.drawn:
        lines.append(f"const double *w_{drawn.name} = {start};")
        start += f" + {_SIZES[drawn.rank]}"

    def filled(variable: Variable, value: str) -> list[str]:
        name, size = code.local(variable), _SIZES[variable.rank]
        return [f"double {name}[{size}];", f"{_each(size)} {name}[j] = {value};"]

    for row in code.randomness.rows:
        for v, place in row.columns.items():
            lines += filled(v, f"srk_table_{row.table.name}[(int)w_{row.name}[j]][{place}]")
    for v, (name, rank, scale, _) in code.randomness.of_path.items():
        value = f"{name}[j] / {scale}"
        if rank == 2:
            lines.append(
                f"// {name} may be NULL for one noise. For more, that makes the result NaN."
            )
            value = f"{name} ? {value} : NAN"
        lines += filled(v, value)
    return lines


def to_c(document: Document) -> str:
    code = _CCode(document)
    randomness, body = code.randomness, code.body("if (estimate) {")
    head = f"{indented(code.header('//'), 0)}\n//\n// C99. The work arrays are on the stack."
    parts = [head, _TYPES]
    for table in (row.table for row in randomness.rows):
        rows = indented(code.table_rows(table, "{", "},"))
        shape = f"[{len(table.probabilities)}][{len(table.columns) + 1}]"
        parts.append(f"static const double srk_table_{table.name}{shape} = {{\n{rows}\n}};")
    names = [argument.name for argument in randomness.arguments]
    if randomness.takes_w:
        parts.append(_draw_functions(code))
        names.append("w")
    pointers = ", ".join(f"const double *{name}" for name in names)
    work = ["double x[d];"] if any("x[i]" in line for line in body) else []
    statements = ["const double sqrt_h = sqrt(h);", *_unpacked(code), *work, *body]
    purpose = "// Advances y, which has d entries, by a step h from time t, for m noises."
    if not code.is_pair:
        return "\n\n".join([*parts, _function(purpose, "srk_step", pointers, statements)])
    also = "// Like srk_step, and writes the d entries of the estimate, unless that is NULL."
    arguments = ", ".join(["drift, diffusion, data, d, m, t, y, h", *names, "0"])
    parts.append(_function(also, _WITH_ESTIMATE, f"{pointers}, double *estimate", statements))
    parts.append(_function(purpose, "srk_step", pointers, [f"{_WITH_ESTIMATE}({arguments});"]))
    return "\n\n".join(parts)


def _function(comment: str, name: str, pointers: str, statements: list[str]) -> str:
    return f"""{comment}
void {name}(srk_drift *drift, srk_diffusion *diffusion, void *data, int d, int m,
{" " * len(f"void {name}(")}double t, double *y, double h, {pointers})
{{
{indented(statements)}
}}"""
