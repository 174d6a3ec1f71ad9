"""A solver class for Diffrax, around the same step body as the Python stepper."""

import builtins

from conditions.bad_input import InputError
from conditions.steps.variables import Law
from srk_symbolic._exporters.document import Document
from srk_symbolic._exporters.step_code import indented
from srk_symbolic._exporters.steppers import PythonCode

# Diffrax's own check cannot tell a second drift from a noise, so the solver sorts them.
_TERMS = '''def _sorted_terms(terms):
    """The drifts and the noises, each as a term and the user's term inside Diffrax's wrapper."""
    if isinstance(terms, diffrax.MultiTerm):
        parts = [_sorted_terms(term) for term in terms.terms]
        return tuple([pair for part in parts for pair in part[side]] for side in (0, 1))
    given = terms.term if type(terms).__name__ == "WrapTerm" else terms
    if isinstance(given, diffrax.ODETerm):
        return [(terms, given)], []
    if type(given).__name__ == "AdjointTerm":
        raise ValueError(
            "a weak solver cannot retrace a path, as BacksolveAdjoint needs; use another adjoint"
        )
    if _path(given) is None:
        raise ValueError(
            f"a {type(given).__name__} has a control that is not a Brownian path. This solver "
            "replaces the increments by discrete variables, so write a drift as an ODETerm, and "
            "give a ControlTerm the VirtualBrownianTree or UnsafeBrownianPath itself"
        )
    return [], [(terms, given)]


def _path(term):
    """The one Brownian path that drives the term, or None."""

    def is_path(x):
        return isinstance(x, diffrax.AbstractPath)

    holder = term.control if isinstance(term, diffrax.ControlTerm) else term
    paths = [x for x in jax.tree.leaves(holder, is_leaf=is_path) if is_path(x)]
    is_brownian = len(paths) == 1 and isinstance(paths[0], diffrax.AbstractBrownianPath)
    return paths[0] if is_brownian else None


def _keys(path):
    if not hasattr(path, "key"):
        raise ValueError(
            f"cannot tell whether a {type(path).__name__} is independent of the other noises; "
            "give all noises as the columns of one ControlTerm"
        )
    return jnp.stack([jax.random.key_data(key) for key in jax.tree.leaves(path.key)])


def _checked(y, drifts, noises, controls, t0, t1):
    """y, unless the controls are other than time and independent standard Brownian motions."""
    if any(x.dtype not in (jnp.float32, jnp.float64) for x in jax.tree.leaves(controls)):
        raise ValueError("the Brownian path must be float32 or float64; the state may be complex")
    for term, given in drifts + noises:
        if type(given) not in (diffrax.ODETerm, diffrax.ControlTerm):  # It may have its own contr.
            sign = getattr(term, "direction", 1) if term is not given else 1
            span = jnp.minimum(sign * t0, sign * t1), jnp.maximum(sign * t0, sign * t1)
            is_drift = isinstance(given, diffrax.ODETerm)
            plain = ravel_pytree(t1 - t0 if is_drift else _path(given).evaluate(*span))[0]
            found = ravel_pytree(given.contr(*span))[0]
            differs = found.shape != plain.shape or ~jnp.allclose(found, plain, 1e-5, 0)
            y = eqx.error_if(
                y,
                differs,
                f"the control of a {type(given).__name__} must be the plain increment of time or "
                "of its Brownian path; move any factor into the vector field",
            )
    for (_, one), (_, other) in combinations(noises, 2):
        a, b = _keys(_path(one)), _keys(_path(other))
        y = eqx.error_if(
            y,
            a.shape[1] == b.shape[1] and (a[:, None] == b).all(axis=2).any(),
            "two terms have Brownian paths with one key. For independent noises split the key; "
            "for one noise add the vector fields in one ControlTerm",
        )
    return y


def _is_unresolved(noises, h):
    """Whether the step is shorter than a leaf of a tree, inside which increments are not normal."""
    found = False
    for _, given in noises:
        if isinstance(tree := _path(given), diffrax.VirtualBrownianTree):
            leaf = (tree.t1 - tree.t0) * 2.0 ** jnp.floor(jnp.log2(tree.tol) + 1e-6)
            found |= h < 0.99 * leaf
    return found'''

_METHODS = """    term_structure: ClassVar = diffrax.AbstractTerm
    interpolation_cls: ClassVar = diffrax.LocalLinearInterpolation

    def error_order(self, terms):
        return None if _sorted_terms(terms)[1] else self.order(terms)

    def strong_order(self, terms):
        # HalfSolver asks for it. Rejecting steps by their random variables would bias the means.
        raise ValueError("a weak solver has no strong order, and cannot adapt its steps to a path")

    def init(self, terms, t0, t1, y0, args):
        return jnp.array(False)  # whether the step before was unresolved

    def func(self, terms, t0, y0, args):
        return terms.vf(t0, y0, args)

    def step(self, terms, t0, t1, y0, args, solver_state, made_jump):
        drifts, noises = _sorted_terms(terms)
        controls = [term.contr(t0, t1) for term, _ in noises]
        with jax.numpy_dtype_promotion("standard"):
            y, as_state = ravel_pytree(y0)
            y = _checked(y, drifts, noises, controls, t0, t1)
            h = t1 - t0
            is_unresolved = _is_unresolved(noises, h)
            if solver_state is not None and is_unresolved is not False:
                # One short step, such as a remainder, does no harm.
                y = eqx.error_if(
                    y,
                    is_unresolved & solver_state,
                    "the steps are shorter than the VirtualBrownianTree resolves; "
                    "set its tol to the step size or less",
                )
            increments, as_controls = ravel_pytree(controls)
            columns = [i for i, c in enumerate(controls) for _ in range(ravel_pytree(c)[0].size)]
            m = max(len(columns), 1)  # An ODE gets one noise that does nothing.

            def product(term, t, x, control):
                value = term.vf_prod(t, as_state(x.astype(y.dtype)), args, control)
                return ravel_pytree(value)[0]

            def drift(t, x):
                # Backward in time, Diffrax mirrors t and negates the control.
                values = (product(term, t, x, jnp.sign(term.contr(t0, t1))) for term, _ in drifts)
                return sum(values, jnp.zeros_like(y))

            def diffusion(t, x, k):
                if not columns:
                    return jnp.zeros_like(y)
                unit = as_controls(jnp.zeros_like(increments).at[k].set(1))
                return product(noises[columns[k]][0], t, x, unit[columns[k]])

            normal = increments / jnp.sqrt(jnp.where(h > 0, h, 1)) if columns else jnp.zeros(1)
            w = draw(jax.lax.stop_gradient(normal))
            y1 = as_state(step(drift, diffusion, t0, y, h, m, w).astype(y.dtype))
        state = None if solver_state is None else jnp.asarray(is_unresolved)
        return y1, None, {"y0": y0, "y1": y1}, state, diffrax.RESULTS.successful"""


def _class_name(identifier: str) -> str:
    is_taken = identifier in ("Solver", "ClassVar") or hasattr(builtins, identifier)
    return identifier if identifier[0].isupper() and not is_taken else f"SRK_{identifier}"


def to_diffrax(document: Document) -> str:
    code, name = PythonCode(document), _class_name(document.identifier)
    follows = next((v for v in code.variables if v.law is Law.THREE_POINT and v.rank == 1), None)
    draws = []
    for number, v in enumerate(code.variables):
        if not isinstance(v.law, Law):
            raise InputError(
                f"the Diffrax solver draws only three-point variables and signs, but {v.name} is "
                f"{v.law.legend}; export the coefficients instead"
            )
        outcomes = [float(outcome) for outcome in v.law.value]
        value = f"pick({number}, {outcomes}, {('()', '(m,)', '(m, m)')[v.rank]})"
        if v is follows:
            value = "3**0.5 * jnp.sign(normal) * (jnp.abs(normal) > _QUANTILE)"
        draws.append(f'w["{v.name}"] = {value}{".at[-1].set(1.0)" * v.relative}')
    calculus = "Stratonovich" if code.step.stratonovich else "Ito"
    return f'''{indented(code.header("#"), 0)}

from itertools import combinations
from typing import ClassVar

import diffrax
import equinox as eqx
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


{_TERMS}


class {name}(diffrax.Abstract{calculus}Solver):
    """For {calculus} SDEs made of ODETerms and ControlTerms of Brownian paths, with fixed steps.

    It is a weak method: means of functions of the solution converge, and single paths do not.
    Values that are saved between steps are interpolated, and have weak order 1 at most.
    """

    def order(self, terms):
        return {document.deterministic_order}

{_METHODS}


Solver = {name}'''
