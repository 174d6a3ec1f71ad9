"""The drift and the diffusion of a test equation, for NumPy, PyTorch and JAX arrays.

They only index, add and multiply, so they can be compiled, mapped and differentiated.
"""

import sys
from types import ModuleType
from typing import Any

import numpy as np

from conditions.audit.brownian import Array
from conditions.audit.samples import Setting
from conditions.audit.systems import PolynomialSDE, SDETerm
from conditions.bad_input import InputError
from conditions.steps.step import TIME

# In the table of factors, the rows for the time, 1 and 0 come after those for the variables.
_CLOCK, _ONE, _ZERO = -3, -2, -1


def library_of(*values: Any) -> ModuleType:
    for value in values:
        package = type(value).__module__.partition(".")[0]
        if package == "torch":
            return sys.modules["torch"]
        if package in ("jax", "jaxlib"):
            import jax.numpy

            return jax.numpy
    return np


def _like(values: Any, model: Any, library: ModuleType) -> Any:
    """Convert ``values`` to the dtype of ``model``, so that single precision stays single."""
    if library.__name__ == "torch":
        return library.as_tensor(values, dtype=model.dtype, device=model.device)
    return library.asarray(values, dtype=model.dtype)


class _FieldPlan:
    """Index tables that evaluate the drift, or one column of the diffusion.

    ``factors`` says which values to multiply, and ``addends`` which products to add for each
    variable.
    """

    def __init__(self, terms: list[SDETerm], units: Array) -> None:
        products = {factors: row for row, factors in enumerate({t.factors: 0 for t in terms}, 1)}
        #: The polynomials depend only on the first ``reads`` variables.
        self.reads = 1 + max((max(factors, default=-1) for factors in products), default=-1)
        self.factors = np.full((max([1, *map(len, products)]), len(products) + 1), _ONE)
        self.factors[0, 0] = _ZERO
        for factors, row in products.items():
            self.factors[: len(factors), row] = [_CLOCK if f == TIME else f for f in factors]
        self.factors %= self.reads + 3
        by_variable: dict[int, list[SDETerm]] = {}
        for term in terms:
            by_variable.setdefault(term.variable, []).append(term)
        self.addends = np.zeros((max([1, *map(len, by_variable.values())]), len(units)), int)
        weights = np.ones(self.addends.shape)
        for variable, own in by_variable.items():
            for place, term in enumerate(own):
                self.addends[place, variable] = products[term.factors]
                scale = units[variable] / np.prod([units[f] for f in term.factors if f != TIME])
                weights[place, variable] = term.coefficient * scale
        self.weights = None if len(weights) == 1 and (weights == 1).all() else weights


class ArrayFields:
    """The drift and diffusion of ``system``, shifted to the start that ``setting`` gives."""

    def __init__(self, system: PolynomialSDE, setting: Setting) -> None:
        self.size, self.noises, self._setting = system.size, system.noises, setting
        golden = (np.sqrt(5) - 1) / 2
        stretch = 2 if setting.stretched else 0
        self.units = 1 + stretch * (np.arange(1, system.size + 1) * golden % 1)
        self._by_colour = [
            _FieldPlan([term for term in system.terms if term.colour == colour], self.units)
            for colour in range(system.noises + 1)
        ]
        self.noise_index = np.zeros(system.size, int)
        for term in system.terms:
            self.noise_index[term.variable] = max(term.colour - 1, self.noise_index[term.variable])

    def field(self, colour: int, t: Any, y: Any) -> Any:
        """Evaluate the drift if ``colour`` is 0, else that diffusion column, in the shape of y."""
        library, polynomials = library_of(y, t), self._by_colour[colour]
        y = y if library.__name__ == "torch" and library.is_tensor(y) else library.asarray(y)
        if not y.shape and self.size == 1:
            return self.field(colour, t, y[None])[0]
        if tuple(y.shape[:1]) != (self.size,):
            raise InputError(
                f"the solver passed a state of shape {tuple(y.shape)} to the equation, which has "
                f"{self.size} variables along the first axis; the arguments are (t, y)"
            )
        if "int" in str(y.dtype) if library is not np else y.dtype.kind in "iu":
            y = y * 1.0
        # Avoid 0 * y here: Diffrax's additive solvers check that the noise does not depend on y.
        zero = library.zeros_like(y[:1])
        clock = zero + (_like(t, y, library) - self._setting.t0)
        rows = [y[: polynomials.reads] - self._setting.origin] if polynomials.reads else []
        table = library.concatenate([*rows, clock, zero + 1, zero])
        products = table[polynomials.factors[0]]
        for factors in polynomials.factors[1:]:
            products = products * table[factors]
        if polynomials.weights is None:
            return products[polynomials.addends[0]]
        shape = polynomials.weights.shape + (1,) * (len(y.shape) - 1)
        weights = _like(polynomials.weights.reshape(shape), y, library)
        return (weights * products[polynomials.addends]).sum(0)
