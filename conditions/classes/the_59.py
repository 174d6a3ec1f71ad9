"""The 59 order conditions, numbered as in Theorem 2.1 of Debrabant and Rößler (2009).

Conditions 1 to 9 give weak order 1, and all 59 give weak order 2. Products and powers of vectors
are componentwise, and ``**`` binds more tightly than ``@``, as a power does in the paper.
"""

import sympy as sp

from conditions.blocks.condition import Condition
from conditions.blocks.formula import Block, e

A0, A1, A2, B0, B1, B2 = map(Block, ("A0", "A1", "A2", "B0", "B1", "B2"))
alpha, beta1, beta2, beta3, beta4 = (
    Block(name, is_weights=True) for name in ("alpha", "beta1", "beta2", "beta3", "beta4")
)
half = sp.S.Half

# fmt: off
_TABLE = {
    1:  (alpha @ e,                                           1),
    2:  (beta4 @ e,                                           0),
    3:  (beta3 @ e,                                           0),
    4:  ((beta1 @ e)**2,                                      1),
    5:  (beta2 @ e,                                           0),
    6:  (beta1 @ (B1 @ e),                                    0),
    7:  (beta4 @ (A2 @ e),                                    0),
    8:  (beta3 @ (B2 @ e),                                    0),
    9:  (beta4 @ (B2 @ e)**2,                                 0),

    10: (alpha @ (A0 @ e),                                    half),
    11: (alpha @ (B0 @ e)**2,                                 half),
    12: ((beta1 @ e) * (alpha @ (B0 @ e)),                    half),
    13: ((beta1 @ e) * (beta1 @ (A1 @ e)),                    half),
    14: (beta3 @ (A2 @ e),                                    0),
    15: (beta2 @ (B1 @ e),                                    1),
    16: (beta4 @ (B2 @ e),                                    1),
    17: ((beta1 @ e) * (beta1 @ (B1 @ e)**2),                 half),
    18: ((beta1 @ e) * (beta3 @ (B2 @ e)**2),                 half),
    19: (beta1 @ (B1 @ (B1 @ e)),                             0),
    20: (beta3 @ (B2 @ (B1 @ e)),                             0),
    21: (beta3 @ (B2 @ (B1 @ (B1 @ e))),                      0),
    22: (beta1 @ (A1 @ (B0 @ e)),                             0),
    23: (beta3 @ (A2 @ (B0 @ e)),                             0),
    24: (beta4 @ (A2 @ e)**2,                                 0),
    25: (beta4 @ (A2 @ (A0 @ e)),                             0),
    26: (alpha @ (B0 @ (B1 @ e)),                             0),
    27: (beta2 @ (A1 @ e),                                    0),
    28: (beta1 @ ((A1 @ e) * (B1 @ e)),                       0),
    29: (beta3 @ ((A2 @ e) * (B2 @ e)),                       0),
    30: (beta4 @ (A2 @ (B0 @ e)),                             0),
    31: (beta2 @ (A1 @ (B0 @ e)),                             0),
    32: (beta4 @ ((B2 @ e)**2 * (A2 @ e)),                    0),
    33: (beta4 @ (A2 @ (B0 @ e)**2),                          0),
    34: (beta2 @ (A1 @ (B0 @ e)**2),                          0),
    35: (beta1 @ (B1 @ (A1 @ e)),                             0),
    36: (beta3 @ (B2 @ (A1 @ e)),                             0),
    37: (beta2 @ (B1 @ e)**2,                                 0),
    38: (beta4 @ (B2 @ (B1 @ e)),                             0),
    39: (beta2 @ (B1 @ (B1 @ e)),                             0),
    40: (beta1 @ (B1 @ e)**3,                                 0),
    41: (beta3 @ (B2 @ e)**3,                                 0),
    42: (beta1 @ (B1 @ (B1 @ e)**2),                          0),
    43: (beta3 @ (B2 @ (B1 @ e)**2),                          0),
    44: (beta4 @ (B2 @ e)**4,                                 0),
    45: (beta4 @ (B2 @ (B1 @ e))**2,                          0),
    46: (beta4 @ ((B2 @ e) * (B2 @ (B1 @ e))),                0),
    47: (alpha @ ((B0 @ e) * (B0 @ (B1 @ e))),                0),
    48: (beta1 @ ((A1 @ (B0 @ e)) * (B1 @ e)),                0),
    49: (beta3 @ ((A2 @ (B0 @ e)) * (B2 @ e)),                0),
    50: (beta1 @ (A1 @ (B0 @ (B1 @ e))),                      0),
    51: (beta3 @ (A2 @ (B0 @ (B1 @ e))),                      0),
    52: (beta4 @ ((B2 @ (A1 @ e)) * (B2 @ e)),                0),
    53: (beta1 @ (B1 @ (A1 @ (B0 @ e))),                      0),
    54: (beta3 @ (B2 @ (A1 @ (B0 @ e))),                      0),
    55: (beta1 @ ((B1 @ e) * (B1 @ (B1 @ e))),                0),
    56: (beta3 @ ((B2 @ e) * (B2 @ (B1 @ e))),                0),
    57: (beta1 @ (B1 @ (B1 @ (B1 @ e))),                      0),
    58: (beta4 @ ((B2 @ e) * (B2 @ (B1 @ e)**2)),             0),
    59: (beta4 @ ((B2 @ e) * (B2 @ (B1 @ (B1 @ e)))),         0),
}
# fmt: on

CONDITIONS = tuple(
    Condition(number, 1 if number <= 9 else 2, formula, sp.S.One * target)
    for number, (formula, target) in _TABLE.items()
)
