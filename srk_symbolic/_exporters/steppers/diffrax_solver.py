"""A solver class for Diffrax, around the same step body as the Python stepper."""

import builtins
import json
from string import Template

from conditions.bad_input import InputError
from conditions.steps.step import Kind
from conditions.steps.variables import Continuous
from srk_symbolic._analysing import order
from srk_symbolic._exporters.document import Document
from srk_symbolic._exporters.steppers import diffrax_terms
from srk_symbolic._exporters.steppers.diffrax_draws import draw_function
from srk_symbolic._exporters.steppers.python import PythonCode
from srk_symbolic._exporters.steppers.step_code import indented

_IMPORTS = """from itertools import combinations
from typing import ClassVar

import diffrax
import equinox as eqx
import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree"""

_MEANINGS: dict[object, str] = {
    Continuous.INCREMENT: "the Brownian increments over sqrt(h)",
    Continuous.SPACE_TIME: "the space-time Levy areas over sqrt(h)",
    Continuous.LEVY: "the Levy areas of the pairs k < l, over h",
}

_WEAK = '''\
    It is a weak method: means of functions of the solution converge, and single paths do not.
    Values that are saved between steps are interpolated, and have weak order 1 at most.
    """

    def strong_order(self, terms):
        # HalfSolver asks for it. Rejecting steps by their random variables would bias the means.
        raise ValueError("a weak solver has no strong order, and cannot adapt its steps to a path")
'''

_STRONG = Template('''\
    It follows the Brownian path. ``strong_orders`` has its computed order for each structure of
    the noise. The terms do not show that structure, so ``noise`` may name it.
    Values that are saved between steps are interpolated, and have strong order 1/2 at most.
    """

    noise: str = eqx.field(default="$default", static=True)
    strong_orders: ClassVar = {
$orders
    }

    def __check_init__(self):
        if not self.strong_orders.get(self.noise):
            names = [name for name, order in self.strong_orders.items() if order]
            raise ValueError(f"noise must be one of {names}, for which it converges")

    def strong_order(self, terms):
        # HalfSolver adapts its steps if it gets an order. Below 1 they may find a wrong limit.
        order = self.strong_orders[self.noise]
        return order if order >= 1 else None
''')

_ODE_ERROR_ORDER = ["return None if _sorted_terms(terms)[1] else self.order(terms)"]
_ERROR_ORDER = [  # as Diffrax's own solvers have it
    "if not _sorted_terms(terms)[1]:",
    "    return self.order(terms)",
    "order = self.strong_order(terms)",
    "return None if order is None else order + 0.5",
]

_METHODS = Template("""    term_structure: ClassVar = diffrax.AbstractTerm
    interpolation_cls: ClassVar = diffrax.LocalLinearInterpolation

    def order(self, terms):
        return $order

    def error_order(self, terms):
$error_order

    def init(self, terms, t0, t1, y0, args):
        # The unresolved steps in a row. From the start, the second is already one too many.
        return jnp.array(1, jnp.int32)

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
                # A short remainder does no harm, and HalfSolver takes it in two steps.
                y = eqx.error_if(
                    y,
                    is_unresolved & (solver_state > 1),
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

            sqrt_h = jnp.sqrt(jnp.where(h > 0, h, 1))
            normal = increments / sqrt_h if columns else jnp.zeros(1)
$advance
        state = None if solver_state is None else jnp.where(is_unresolved, solver_state + 1, 0)
        return y1, $estimate, {"y0": y0, "y1": y1}, state, diffrax.RESULTS.successful""")


def _class_name(identifier: str) -> str:
    is_taken = identifier in ("Solver", "ClassVar") or hasattr(builtins, identifier)
    return identifier if identifier[0].isupper() and not is_taken else f"SRK_{identifier}"


def _strong_orders(code: PythonCode) -> dict[str, float]:
    """The computed strong order for each structure of the noise, or {} if there is none."""
    if not code.step.follows_path or code.step.strong_obstacle:
        return {}
    document = code.document
    model = document.noise_model if document.noise_model in code.step.noise_models else "paired"
    try:
        found = order(document.scheme, noise_model=model)
    except InputError:  # No finite check covers every number of noises.
        return {}
    orders = {name: row.strong or 0 for name, row in found.by_structure.items()}
    del orders["constant"]  # The solver can check that noise is additive, but not constant.
    return orders if any(orders.values()) else {}


def _refusal(condition: str, *message: str) -> list[str]:
    return [
        f"if {condition}:",
        "    raise ValueError(",
        *(f'        "{m}"' for m in message),
        "    )",
    ]


def _advance(code: PythonCode, is_strong: bool) -> list[str]:
    """The lines that lead from the increments to y1."""
    of_path, lines = code.randomness.of_path, []
    if any(t.node.kind is Kind.DRIFT and t.draws != 1 for t, _ in code.step.terms()):
        lines += _refusal(
            "not columns",
            "the drift's weights are random, and are drawn from the Brownian path; ",
            "for an ODE, add a ControlTerm whose vector field is zero",
        )
    if any(v.law is Continuous.LEVY for v in of_path):
        lines += _refusal(
            "m > 1",
            "with several noises this step needs the Levy areas of their pairs, which ",
            "Diffrax's paths lack; if the noises commute, export it with the noise ",
            "model no-areas",
        )
    if is_strong:
        lines += _refusal('self.noise == "scalar" and m > 1', "scalar noise has one column")
    lines.append("w = draw(jax.lax.stop_gradient(normal))" if code.randomness.takes_w else "w = {}")
    values: dict[object, str] = {
        Continuous.INCREMENT: "normal",
        Continuous.SPACE_TIME: "_space_time_areas(noises, t0, t1) / sqrt_h if columns else normal",
        Continuous.LEVY: "None  # One noise has no pairs.",
    }
    lines += [f'w["{v.name}"] = {values[v.law]}' for v in of_path]
    call = "step(drift, diffusion, t0, y, h, m, w)"
    if code.is_pair:
        lines.append(f"y1, estimate = (x.astype(y.dtype) for x in {call})")
    else:
        lines.append(f"y1 = {call}.astype(y.dtype)")
    if is_strong:
        check = "    y1 = _if_additive(y, y1, t0, noises, controls, product)"
        lines += ['if self.noise == "additive":', check]
    return [*lines, "y1 = as_state(y1)"]


def _solver_class(code: PythonCode, name: str, orders: dict[str, float]) -> str:
    calculus = "Stratonovich" if code.step.stratonovich else "Ito"
    kind = _WEAK
    if orders:
        widest = next(s for s in reversed(orders) if orders[s])
        rows = indented((f"{json.dumps(s)}: {orders[s]}," for s in orders), 2)
        kind = _STRONG.substitute(default=widest, orders=rows)
    estimate, error_order, steps = "None", _ODE_ERROR_ORDER, "with fixed steps"
    if code.is_pair and orders:
        estimate, error_order, steps = "as_state(estimate)", _ERROR_ORDER, "with step control"
    elif code.is_pair:  # Choosing steps by their random variables would bias the means.
        estimate = "None if noises else as_state(estimate)"
    methods = _METHODS.substitute(
        order=code.document.deterministic_order,
        advance=indented(_advance(code, bool(orders)), 3),
        estimate=estimate,
        error_order=indented(error_order, 2),
    )
    return f'''class {name}(diffrax.Abstract{calculus}Solver):
    """For {calculus} SDEs made of ODETerms and ControlTerms of Brownian paths, {steps}.

{kind}
{methods}'''


def to_diffrax(document: Document) -> str:
    code, name = PythonCode(document), _class_name(document.identifier)
    of_path, orders = code.randomness.of_path, _strong_orders(code)
    unpacked = [f'{code.local(v)} = w["{v.name}"]  # {_MEANINGS[v.law]}' for v in of_path]
    unpacked += code.unpacked("jnp.array({}, y.real.dtype)")
    step = f'''def step(drift, diffusion, t, y, h, m, w):
    """The state after a step h from y at time t; diffusion(t, y, k) is column k, from 0."""
    sqrt_h = jnp.sqrt(h)
{indented(unpacked + code.body())}
    return {"y, estimate" if code.is_pair else "y"}'''
    parts = [
        f"{indented(code.header('#', takes_path=False), 0)}\n\n{_IMPORTS}",
        *code.tables("[", "]"),
        draw_function(code.randomness) if code.randomness.takes_w else "",
        step,
        diffrax_terms.TERMS,
        diffrax_terms.AREAS if any(v.law is Continuous.SPACE_TIME for v in of_path) else "",
        diffrax_terms.ADDITIVE if orders else "",
        _solver_class(code, name, orders),
        f"Solver = {name}",
    ]
    return "\n\n\n".join(filter(None, parts))
