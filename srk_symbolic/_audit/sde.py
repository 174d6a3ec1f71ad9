"""The equation that a solver under audit is handed."""

from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import combinations
from typing import Any, Protocol

import numpy as np

from conditions.audit.brownian import A, Array, H, W
from conditions.audit.samples import Setting
from conditions.bad_input import InputError
from conditions.steps.variables import Draw, Variable
from srk_symbolic._audit.array_fields import library_of


class Fields(Protocol):
    size: int
    noises: int
    noise_index: Array

    def field(self, colour: int, t: Any, y: Any) -> Any: ...


class Coefficients:
    """The functions of an equation. All paths share them, so that a solver compiles them once."""

    def __init__(self, fields: Fields) -> None:
        self.fields = fields
        # These are the array libraries that the solver has called the drift with.
        self.libraries: set[str] = set()

    def drift(self, t: Any, y: Any) -> Any:
        self.libraries.add(library_of(y).__name__.partition(".")[0])
        return self.fields.field(0, t, y)

    def diffusion(self, t: Any, y: Any, k: Any = None) -> Any:
        noises = self.fields.noises
        if isinstance(k, int | np.integer):
            if not 0 <= k < noises:
                raise InputError(
                    f"the solver asked for column {k}, but they run from 0 to {noises - 1}"
                )
            return self.fields.field(int(k) + 1, t, y)
        columns = [self.fields.field(colour + 1, t, y) for colour in range(noises)]
        # A scalar state with one noise gets a scalar diffusion.
        if np.ndim(columns[0]) == 0 and noises == 1:
            return columns[0]
        matrix = library_of(*columns).stack(columns, min(1, len(columns[0].shape)))
        return matrix if k is None else matrix[:, k]

    def diagonal(self, t: Any, y: Any) -> Any:
        first, *others = (self.fields.field(k + 1, t, y) for k in range(self.fields.noises))
        return sum(others, first)


class SDE:
    """One step to take: from ``y0`` at ``t0``, over ``h``, on an equation with ``noises`` noises.

    ``drift(t, y)`` has the shape of y, ``diffusion(t, y)`` is the d × m matrix, and
    ``diffusion(t, y, k)`` its column k, from 0. A solver for diagonal noise can use
    ``diagonal(t, y) * dW[noise_index]`` instead. ``dW``, ``dH`` and ``dA`` are the Brownian
    increments, the space-time areas and the Lévy areas, and ``rng`` is for a solver's own draws.
    """

    def __init__(
        self,
        coefficients: Coefficients,
        setting: Setting,
        path: Mapping[Draw, Any],
        generator: Callable[[], np.random.Generator],
        on_read: Callable[[Variable], None],
    ) -> None:
        fields = coefficients.fields
        self.t0, self.h, self.noises = setting.t0, setting.h, fields.noises
        self._paths = np.shape(next(iter(path.values())))
        self.y0 = np.full((fields.size, *self._paths), setting.origin, float)
        self.drift, self.diffusion = coefficients.drift, coefficients.diffusion
        self.diagonal, self.noise_index = coefficients.diagonal, fields.noise_index
        self._path, self._generator, self._on_read = path, generator, on_read

    def _by_noise(self, variable: Variable) -> Array:
        self._on_read(variable)
        draws = (draw for draw in self._path if draw.variable is variable)
        return np.array([self._path[draw] for draw in draws]) * self.h**0.5

    @cached_property
    def dW(self) -> Array:
        return self._by_noise(W)

    @cached_property
    def dH(self) -> Array:
        return self._by_noise(H)

    @cached_property
    def dA(self) -> Array:
        self._on_read(A)
        areas = np.zeros((self.noises, self.noises, *self._paths))
        values = (value for draw, value in self._path.items() if draw.variable is A)
        for (k, l), value in zip(combinations(range(self.noises), 2), values, strict=True):
            areas[k, l], areas[l, k] = value * self.h, -value * self.h
        return areas

    @cached_property
    def rng(self) -> np.random.Generator:
        return self._generator()

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(
            f"an sde has no {name}; it has y0, t0, h, noises, drift, diffusion, diagonal, "
            "noise_index, dW, dH, dA and rng"
        )

    def __repr__(self) -> str:
        return f"<SDE y0.shape={self.y0.shape} noises={self.noises} t0={self.t0} h={self.h}>"
