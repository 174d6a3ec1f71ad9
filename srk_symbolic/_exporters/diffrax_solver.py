"""A solver class for Diffrax, around the same step body as the Python stepper."""

from conditions.steps.variables import Law
from srk_symbolic._exporters.document import Document
from srk_symbolic._exporters.step_code import indented
from srk_symbolic._exporters.steppers import PythonCode


def to_diffrax(document: Document) -> str:
    code = PythonCode(document)
    name = document.identifier
    name = (
        name
        if name[0].isupper() and name not in ("None", "True", "False", "Solver")
        else f"SRK_{name}"
    )
    follows = next((v for v in code.variables if v.law is Law.THREE_POINT and v.rank == 1), None)
    draws = []
    for number, v in enumerate(code.variables):
        outcomes = "[-1.0, 1.0]" if v.law is Law.SIGN else "[-(3**0.5), 3**0.5, 0.0, 0.0, 0.0, 0.0]"
        value = f"pick({number}, {outcomes}, ({'m, ' * v.rank}))".replace(
            "m, m, )", "m, m)"
        ).replace(", )", ",)")
        if v is follows:
            value = "3**0.5 * jnp.sign(normal) * (jnp.abs(normal) > _QUANTILE)"
        draws.append(f'w["{v.name}"] = {value}{".at[-1].set(1.0)" * v.relative}')
    base = "AbstractStratonovichSolver" if code.step.stratonovich else "AbstractItoSolver"
    return f'''{indented(code.header("#"), 0)}

from typing import ClassVar

import diffrax
import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree

_QUANTILE = 0.9674215661017014  # A standard normal exceeds it with probability 1/6.


def draw(normal):
    """The random variables of one step, from the m Brownian increments over sqrt(h).

    The three-point variables follow the increments. The others come from a key that is made of
    the increments' bits, so each Brownian path has its own and the solver needs no key.
    """
    m = len(normal)
    key = jax.random.key(0)
    for word in jax.lax.bitcast_convert_type(normal.astype(jnp.float32), jnp.uint32):
        key = jax.random.fold_in(key, word)

    def pick(number, outcomes, shape):
        options = jnp.array(outcomes, dtype=normal.dtype)
        return jax.random.choice(jax.random.fold_in(key, number), options, shape)

    w = {{}}
{indented(draws)}
    return w


def step(drift, diffusion, t, y, h, m, w):
    """The state after a step h from y at time t; diffusion(t, y, k) is column k, from 0."""
    sqrt_h = jnp.sqrt(h)
{indented(code.unpacked() + code.body())}
    return y


class {name}(diffrax.{base}):
    """For MultiTerm(ODETerm, ControlTerm), with fixed steps forward in time.

    It is a weak method: means of functions of the solution converge, and single paths do not.
    """

    term_structure: ClassVar = diffrax.MultiTerm[tuple[diffrax.ODETerm, diffrax.AbstractTerm]]
    interpolation_cls: ClassVar = diffrax.LocalLinearInterpolation

    def order(self, terms):
        return {document.deterministic_order}

    def init(self, terms, t0, t1, y0, args):
        return None

    def func(self, terms, t0, y0, args):
        return terms.vf(t0, y0, args)

    def step(self, terms, t0, t1, y0, args, solver_state, made_jump):
        ode, noise = terms.terms
        y, as_state = ravel_pytree(y0)
        increments, as_control = ravel_pytree(noise.contr(t0, t1))
        h, m = t1 - t0, len(increments)
        units = jnp.eye(m, dtype=increments.dtype)

        def drift(t, x):
            return ravel_pytree(ode.vf_prod(t, as_state(x), args, 1.0))[0]

        def diffusion(t, x, k):
            return ravel_pytree(noise.vf_prod(t, as_state(x), args, as_control(units[k])))[0]

        w = draw(jax.lax.stop_gradient(increments / jnp.sqrt(h)))
        y1 = as_state(step(drift, diffusion, t0, y, h, m, w).astype(y.dtype))
        return y1, None, {{"y0": y0, "y1": y1}}, None, diffrax.RESULTS.successful


Solver = {name}'''
