"""The function by which a Diffrax solver makes its own random variables from the Brownian path."""

from conditions.steps.variables import Continuous, Law, Variable
from srk_symbolic._exporters.steppers.randomness import Randomness, RowNumber
from srk_symbolic._exporters.steppers.step_code import indented

_SHAPES = ("()", "(m,)", "(m, m)")
_QUANTILE = "0.9674215661017014  # A standard normal exceeds it with probability 1/6."


def _follower(randomness: Randomness) -> Variable | RowNumber | None:
    """The variable to compute from the Brownian increments by matching quantiles, or None.

    Its law is then exact up to rounding. There is none if the step also uses the Brownian path
    itself, because the variable must then be independent of the path.
    """
    per_noise = [v for v in randomness.plain if v.rank == 1 and v.law is not Law.SIGN]
    ranked: list[Variable | RowNumber] = [*(row for row in randomness.rows if row.rank), *per_noise]
    return ranked[0] if ranked and not randomness.of_path else None


def _lines(drawn: Variable | RowNumber, number: int, follows: bool) -> list[str]:
    target, key = f'w["{drawn.name}"]', f"jax.random.fold_in(key, {number})"
    shape = _SHAPES[drawn.rank]
    if isinstance(drawn, RowNumber):
        own = f"jax.random.uniform({key}, {shape}, normal.dtype)"
        return [
            f"edges = jnp.cumsum(jnp.array(TABLE_{drawn.table.name}, normal.dtype)[:, 0])",
            f"u = {'jax.scipy.special.ndtr(normal)' if follows else own}",
            f'{target} = jnp.searchsorted(edges[:-1], edges[-1] * u, side="right")',
        ]
    if not isinstance(drawn.law, Law):
        own = f"jax.random.normal({key}, {shape}, normal.dtype)"
        return [f"{target} = {'normal' if follows else own}"]
    if follows:
        value = "3**0.5 * jnp.sign(normal) * (jnp.abs(normal) > quantile)"
        return [f"quantile = {_QUANTILE}", f"{target} = {value}"]
    return [
        f"outcomes = jnp.array({[float(outcome) for outcome in drawn.law.value]}, normal.dtype)",
        f"{target} = jax.random.choice({key}, outcomes, {shape})"
        + (".at[-1].set(1.0)" if drawn.relative else ""),
    ]


def draw_function(randomness: Randomness) -> str:
    follower, lines = _follower(randomness), []
    for number, drawn in enumerate(randomness.drawn):
        lines += _lines(drawn, number, drawn is follower)
    # With only three-point variables and signs, the key is made from single-precision bits. Any
    # other choice would change the results of these solvers on a given path.
    has_gaussian = any(v.law is Continuous.GAUSSIAN for v in randomness.plain)
    is_classic = not (randomness.rows or randomness.of_path or has_gaussian)
    bits = "normal.astype(jnp.float32)" if is_classic else "normal"
    which = f"{follower.name} follows the increments. Any others" if follower else "They"
    return f'''def draw(normal):
    """The random variables of one step, from the m Brownian increments over sqrt(h).

    {which} come from a key that is made of the increments' bits,
    so each Brownian path has its own and the solver needs no key.
    """
    m = len(normal)
    key = jax.random.key(0)
    for word in jax.lax.bitcast_convert_type({bits}, jnp.uint32).ravel():
        key = jax.random.fold_in(key, word)
    w = {{}}
{indented(lines)}
    return w'''
