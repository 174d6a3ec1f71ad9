"""The functions that formulas call in the kernel. Each passes a NaN on, as NumPy's does.

Ours have no branches, so that the compiler can vectorise them, as it cannot a libm call. On the
paper's first equation, one call of the C library's asinh costs as much as four steps.
"""

import math
from math import (
    acos,
    acosh,
    asin,
    atan,
    atanh,
    cos,
    cosh,
    erf,
    erfc,
    exp,
    log,
    sin,
    sinh,
    sqrt,
    tan,
    tanh,
)
from math import pow as power

import numba
import numpy as np

__all__ = [
    "acos", "acosh", "asin", "asinh", "atan", "atanh", "cbrt", "cos", "cosh", "erf", "erfc", "exp",
    "heaviside", "log", "maximum", "minimum", "normcdf", "normpdf", "power", "sign", "sin", "sinh",
    "sqrt", "tan", "tanh", "where",
]  # fmt: skip

# Inlined by LLVM. Numba's own inlining is slow to compile where a step has many calls.
_small = numba.njit(error_model="numpy", forceinline=True)

_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LOG_2 = math.log(2)
_HUGE = 1e150  # From here on x² would overflow, and asinh x is log 2x to the last bit.


# Fusing is safe in here, and the flag does not spread to the caller.
@numba.njit(error_model="numpy", forceinline=True, fastmath={"contract"})
def asinh(x: float) -> float:
    """log(1 + w), with 1 + w = 2^e·m and log m = 2 atanh s, to a few units in the last place."""
    size = abs(x)
    small = 0.0 if size > _HUGE else size
    w = size + small * small / (1.0 + math.sqrt(1.0 + small * small))
    bits = np.float64(1.0 + w).view(np.int64)
    e = (bits - _ROOT_HALF_BITS) >> 52
    m = np.int64(bits - (e << 52)).view(np.float64)
    # For e = 0, m − 1 would have lost the last digits of w.
    above_one = w if e == 0 else m - 1.0
    s = above_one / (2.0 + above_one)
    z = s * s
    tail = 1 / 11 + z * (1 / 13 + z * (1 / 15 + z * (1 / 17 + z * (1 / 19 + z * (1 / 21)))))
    series = 1.0 + z * (1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9 + z * tail))))
    value = (np.float64(np.int32(e)) + (size > _HUGE)) * _LOG_2 + 2.0 * s * series
    return math.copysign(value if size < math.inf else size, x)


@_small
def maximum(a: float, b: float) -> float:
    return a if (a > b) | (a != a) else b


@_small
def minimum(a: float, b: float) -> float:
    return a if (a < b) | (a != a) else b


@_small
def where(test: float, above: float, otherwise: float) -> float:
    return above if test > 0 else otherwise


@_small
def sign(x: float) -> float:
    return where(x, 1.0, where(-x, -1.0, abs(x)))


@_small
def heaviside(x: float, at_zero: float) -> float:
    return at_zero if x == 0 else where(x, 1.0, where(-x, 0.0, x))


@_small
def cbrt(x: float) -> float:
    """A step of Newton's method removes what the rounding of 1/3 does to the power."""
    size = abs(x)
    root = power(size, 1 / 3)
    better = root - (root - size / (root * root)) / 3
    return math.copysign(better if better == better else root, x)


@_small
def normcdf(x: float) -> float:
    return 0.5 * erfc(-x * sqrt(0.5))


@_small
def normpdf(x: float) -> float:
    return exp(-0.5 * x * x) / sqrt(2 * math.pi)
