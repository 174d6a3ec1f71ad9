"""Functions for the kernel in a form that the compiler can vectorise, as it cannot a libm call.

Only asinh is here. On the paper's first equation, one call of the C library's costs as much as
four steps.
"""

import math

import numba
import numpy as np

_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LOG_2 = math.log(2)
_HUGE = 1e150  # From here on x² would overflow, and asinh x is log 2x to the last bit.


@numba.njit(inline="always")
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
