"""A step function for Python with NumPy."""

from collections.abc import Sequence

from conditions.steps.variables import Index, Law
from srk_symbolic._exporters.document import Document
from srk_symbolic._exporters.steppers.step_code import StepCode, indented

_OUTCOMES: dict[object, str] = {
    Law.THREE_POINT: "[-np.sqrt(3), np.sqrt(3), 0, 0, 0, 0]",
    Law.SIGN: "[-1.0, 1.0]",
}
_FROM_PATH = '''def _from_path(name, given, noises, y):
    """The values as an array, if their shape cannot be misread."""
    if given is None and noises == (1, 1):
        return np.zeros(noises)
    if given is None or np.shape(given) not in (noises, noises + y.shape[1:]):
        found = "None" if given is None else np.shape(given)
        raise ValueError(f"{name} must have the shape {noises + y.shape[1:]}, not {found}")
    return np.asarray(given, dtype=float)'''


class PythonCode(StepCode):
    zero, otherwise = "0.0", "else:"

    def value(self, name: str, indices: Sequence[Index]) -> str:
        return self.indexed(name, indices)

    def declare(self, name: str, rank: int) -> list[str]:
        return [f"{name} = {{}}"] if rank else []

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

    def tables(self, opening: str, closing: str) -> list[str]:
        """The definition of each table."""
        return [
            f"TABLE_{row.table.name} = {opening}\n"
            f"{indented(self.table_rows(row.table, '[', '],'))}\n{closing}"
            for row in self.randomness.rows
        ]

    def unpacked(self, as_array: str = "{}") -> list[str]:
        """Lines that unpack w into variables. The template ``as_array`` converts a table."""
        lines = [f'{self.local(v)} = w["{v.name}"]' for v in self.randomness.plain]
        for row in self.randomness.rows:
            lines.append(f'rows = {as_array.format(f"TABLE_{row.table.name}")}[w["{row.name}"]]')
            lines += [f"{self.local(v)} = rows[..., {place}]" for v, place in row.columns.items()]
        return lines


def _shape(rank: int) -> str:
    return f"({'m, ' * rank}*paths)" if rank else "paths"


def _draw_function(code: PythonCode) -> str:
    lines = []
    for v in code.randomness.plain:
        call = f"choice({_OUTCOMES[v.law]}, " if v.law in _OUTCOMES else "standard_normal("
        lines.append(f'w["{v.name}"] = rng.{call}{_shape(v.rank)})')
        if v.relative:
            lines.append(f'w["{v.name}"][-1] = 1.0')
    for row in code.randomness.rows:
        lines.append(f"p = TABLE_{row.table.name}[:, 0]")
        lines.append(f'w["{row.name}"] = rng.choice(len(p), {_shape(row.rank)}, p=p / p.sum())')
    return f'''def draw(m, rng, paths=()):
    """The random variables of one step with m noises; paths is () or (number of paths,)."""
    w = {{}}
{indented(lines)}
    return w'''


def _step_function(code: PythonCode) -> str:
    randomness, notes, lines = code.randomness, "return arrays like y.", []
    if randomness.takes_w:
        notes += " The random variables are w, or are drawn from the generator rng."
        lines += ["if w is None:", "    w = draw(m, np.random.default_rng(rng), y.shape[1:])"]
    if randomness.arguments:
        notes += "\n    The values of the Brownian path have the noises first and the paths last."
    if code.has_random_times:
        notes += (
            "\n    The stages' times are random, so t may come as an array with one for each path."
        )
    lines.append("sqrt_h = np.sqrt(h)")
    for v, (name, rank, scale, _) in randomness.of_path.items():
        noises = "(m,)" if rank == 1 else "(m, m)"
        lines.append(f'{code.local(v)} = _from_path("{name}", {name}, {noises}, y) / {scale}')
    own = ", rng=None, w=None" if randomness.takes_w else ""
    result = "y"
    if code.is_pair:
        own, result = f"{own}, with_estimate=False", "(y, estimate) if with_estimate else y"
        notes += "\n    If with_estimate is true, it returns the state and its estimated error."
    return f'''def step(drift, diffusion, t, y, h, m{code.path_names}{own}):
    """The state after a step h from y at time t, for m noises.

    y has shape (d,) or (d, paths). drift(t, y), and diffusion(t, y, k) for column k from 0,
    {notes}
    """
    y = np.asarray(y, dtype=float)
{indented(lines + code.unpacked() + code.body("if with_estimate:"))}
    return {result}'''


def to_python(document: Document) -> str:
    code = PythonCode(document)
    parts = [
        f"{indented(code.header('#'), 0)}\n\nimport numpy as np",
        *code.tables("np.array([", "])"),
        _draw_function(code) if code.randomness.takes_w else "",
        _FROM_PATH if code.randomness.arguments else "",
        _step_function(code),
    ]
    return "\n\n\n".join(filter(None, parts))
