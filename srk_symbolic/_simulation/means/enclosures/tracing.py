"""The expressions that a NumPy callable computes, found by calling it once on symbols.

A callable that needs actual numbers, in an ``if`` or for a library that is not NumPy, has none.
"""

import operator
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import sympy as sp
from numpy.lib.mixins import NDArrayOperatorsMixin

_MOST_TERMS = 1000  # in one expression: a loop could double it with every turn
_MOST_EXPONENT = 100

# Enclosures recognise these two by name alone. SymPy's own cube root is complex below zero.
_cbrt, _where = sp.Function("cbrt", real=True), sp.Function("where", real=True)


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if exponent.is_number and abs(exponent) > _MOST_EXPONENT:
        raise TypeError("SymPy would work out the powers of the numbers in it")
    is_plain = not exponent.is_Rational or exponent.q <= _MOST_EXPONENT
    return sp.Pow(base, exponent, evaluate=is_plain)


def _held(function: type) -> Callable[..., sp.Expr]:
    return lambda *parts: function(*parts, evaluate=False)


_COMPARISONS: dict[str, Callable[..., sp.Expr]] = {
    "greater": lambda a, b: sp.Heaviside(a - b, 0, evaluate=False),
    "greater_equal": lambda a, b: sp.Heaviside(a - b, 1, evaluate=False),
    "less": lambda a, b: sp.Heaviside(b - a, 0, evaluate=False),
    "less_equal": lambda a, b: sp.Heaviside(b - a, 1, evaluate=False),
}
_LOGIC: dict[str, Callable[..., sp.Expr]] = {
    "bitwise_and": operator.mul,
    "bitwise_or": _held(sp.Max),
    "invert": lambda a: 1 - a,
}
_UFUNCS: dict[str, Callable[..., sp.Expr]] = {
    **{"add": operator.add, "subtract": operator.sub, "multiply": operator.mul},
    **{"divide": operator.truediv, "negative": operator.neg, "power": _power},
    **{"maximum": _held(sp.Max), "minimum": _held(sp.Min), "absolute": _held(sp.Abs)},
    **{"sign": _held(sp.sign), "heaviside": _held(sp.Heaviside), "cbrt": _cbrt},
    **{"square": lambda a: a**2, "log1p": lambda a: sp.log(1 + a), "sqrt": sp.sqrt},
    **{name: _held(getattr(sp, name)) for name in ("exp", "log", "erf", "erfc")},
    **{name: _held(getattr(sp, name)) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"arc{name}": _held(getattr(sp, f"a{name}")) for name in ("sin", "cos", "tan", "sinh")},
    **{"expm1": lambda a: sp.exp(a) - 1, "log10": lambda a: sp.log(a) / sp.log(10)},
    "ndtr": lambda a: sp.erfc(-a / sp.sqrt(2), evaluate=False) / 2,
    **_COMPARISONS,
}


class _Traced(NDArrayOperatorsMixin):
    """Stands in for a NumPy array of one path, and records expressions. Booleans are 0 and 1."""

    def __init__(self, entries: Any, is_truth: bool = False) -> None:
        self.entries, self.is_truth = np.asarray(entries, dtype=object), is_truth
        for entry in self.entries.flat:
            if any(size > _MOST_TERMS for size, _ in enumerate(sp.preorder_traversal(entry))):
                raise TypeError("too long")

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> "_Traced":
        name, are_truths = ufunc.__name__, all(getattr(x, "is_truth", False) for x in inputs)
        if method != "__call__" or options:
            raise TypeError(name)
        function = _LOGIC[name] if are_truths else _UFUNCS[name]
        return _Traced(_elementwise(function, inputs), are_truths or name in _COMPARISONS)

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        if function is np.where and getattr(inputs[0], "is_truth", False):
            return _Traced(_elementwise(_where, inputs))
        if function is np.clip and not options:
            value, low, high = inputs
            value = value if low is None else np.maximum(value, low)
            return value if high is None else np.minimum(value, high)
        if function in (np.ones_like, np.zeros_like, np.full_like):
            return function(np.empty(self.shape), *inputs[1:], **options)
        if function in (np.sum, np.stack, np.vstack) and not self.is_truth:
            return _Traced(function(_entries(inputs[0]), *inputs[1:], **options))
        raise TypeError(function.__name__)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.entries.shape

    def astype(self, dtype: Any) -> "_Traced":
        if np.dtype(dtype) != float and not self.is_truth:
            raise TypeError("it would round")
        return _Traced(self.entries, np.dtype(dtype) == bool)

    def copy(self) -> "_Traced":
        return self

    def __getitem__(self, index: Any) -> "_Traced":
        return _Traced(self.entries[index], self.is_truth)

    def __iter__(self) -> Iterator["_Traced"]:
        return (self[i] for i in range(len(self.entries)))

    def __bool__(self) -> bool:
        raise TypeError("a symbol is neither true nor false")


def _entry(value: Any) -> sp.Expr:
    if isinstance(value, _Traced):
        return value.entries.item()
    return value if isinstance(value, sp.Expr) else sp.Rational(*float(value).as_integer_ratio())


def _entries(value: Any) -> np.ndarray:
    if isinstance(value, _Traced):
        return value.entries
    if isinstance(value, list | tuple):
        return np.array(np.broadcast_arrays(*map(_entries, value)))
    return np.asarray(np.frompyfunc(_entry, 1, 1)(np.asarray(value, dtype=object)), dtype=object)


def _elementwise(function: Callable[..., sp.Expr], inputs: Sequence[Any]) -> Any:
    return np.frompyfunc(function, len(inputs), 1)(*map(_entries, inputs))


def traced(
    function: Callable[[Any, Any], Any], time: sp.Symbol, state: Sequence[sp.Symbol], rows: int
) -> tuple[sp.Expr, ...] | None:
    """The rows of ``function(t, x)`` as expressions, or None. The caller must verify them."""
    try:
        with warnings.catch_warnings(action="error"):
            found = _entries(function(_Traced(time), _Traced([[x] for x in state])))
        return tuple(map(sp.sympify, found.reshape(rows)))
    except Exception:  # Code written for numbers may fail on a symbol in any way.
        return None
