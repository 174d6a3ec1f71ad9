"""A step function for Julia, whose loops and indices are MATLAB's."""

from conditions.steps.variables import Law
from srk_symbolic._exporters.document import Document
from srk_symbolic._exporters.steppers.matlab import OUTCOMES, MatlabCode
from srk_symbolic._exporters.steppers.step_code import indented

_OUTCOMES = OUTCOMES | {Law.SIGN: "[-1.0, 1.0]"}
_ROW_FUNCTION = """# The number of a row of the table, drawn by the probabilities.
function srk_row(rng, table)
    edges = cumsum(first.(table))
    return min(searchsortedlast(edges, edges[end] * rand(rng)) + 1, length(table))
end"""


class _JuliaCode(MatlabCode):
    continuation, zero = "", "zero(y)"
    brackets, unequal = "[]", "!="

    def declare(self, name: str, rank: int) -> list[str]:
        return [f"{name} = similar(y, length(y){', m' * rank})"] if rank else []

    def assign(self, target: str, expression: str) -> list[str]:
        return self.folded(f"{target} = {expression}")


def _draw_function(code: _JuliaCode) -> str:
    lines, names = [], []
    for v in code.randomness.plain:
        call = f"rand(rng, {_OUTCOMES[v.law]}" if v.law in _OUTCOMES else "randn(rng"
        names.append(code.local(v))
        lines.append(f"{names[-1]} = {call}{', m' * v.rank})")
        if v.relative:
            lines.append(f"{names[-1]}[m] = 1.0")
    for row in code.randomness.rows:
        call = f"srk_row(rng, SRK_TABLE_{row.table.name})"
        names.append(row.name)
        lines.append(f"{row.name} = {f'[{call} for k = 1:m]' if row.rank else call}")
    return f"""# The random variables of one step with m noises.
function srk_draw(rng, m)
{indented(lines)}
    return (; {", ".join(names)})
end"""


def _unpacked(code: _JuliaCode) -> list[str]:
    lines = []
    for v, (name, rank, scale, _) in code.randomness.of_path.items():
        if rank == 1:
            lines.append(f'length({name}) == m || error("{name} must have m entries")')
            lines.append(f"{code.local(v)} = {name} / {scale}")
        else:
            lines.append(f'm == 1 || size({name}) == (m, m) || error("{name} must be m by m")')
            lines.append(f"{code.local(v)} = m == 1 ? zeros(1, 1) : {name} / {scale}")
    lines += [f"{code.local(v)} = w.{code.local(v)}" for v in code.randomness.plain]
    for row in code.randomness.rows:
        lines.append(f"rows = SRK_TABLE_{row.table.name}[w.{row.name}]")
        for v, place in row.columns.items():
            value = f"getindex.(rows, {place + 1})" if row.rank else f"rows[{place + 1}]"
            lines.append(f"{code.local(v)} = {value}")
    return lines


def to_julia(document: Document) -> str:
    code = _JuliaCode(document)
    randomness, parts = code.randomness, [indented(code.header("#"), 0)]
    if randomness.takes_w:
        parts.append("using Random")
        for row in randomness.rows:
            rows = indented(code.table_rows(row.table, "[", "],"))
            parts.append(f"const SRK_TABLE_{row.table.name} = [\n{rows}\n]")
        if randomness.rows:
            parts.append(_ROW_FUNCTION)
        parts.append(_draw_function(code))
    keywords = ["rng = Random.default_rng()", "w = srk_draw(rng, m)"] if randomness.takes_w else []
    result, note = "y", ""
    if code.is_pair:
        keywords.append("with_estimate = false")
        result = "with_estimate ? (y, estimate) : y"
        note = "\n# If with_estimate is true, it returns the state and its estimated error."
    own = f"; {', '.join(keywords)}" if keywords else ""
    step = f"""# The state after a step h from the vector y at time t, for m noises.
# drift(t, y), and diffusion(t, y, k) for column k from 1, return vectors like y.{note}
function srk_step(drift, diffusion, t, y, h, m{code.path_names}{own})
    y = float(y)
    sqrt_h = sqrt(h)
{indented(_unpacked(code) + code.body("if with_estimate"))}
    return {result}
end"""
    return "\n\n".join([*parts, step])
