"""What each operation of a routine does to vectors. Each passes a NaN on, as NumPy's does."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

from srk_symbolic._simulation.backends import stream
from srk_symbolic._simulation.backends.graphs.graph import bits_of
from srk_symbolic._simulation.backends.kernel import vector_math
from srk_symbolic._simulation.backends.kernel.vectors import Vector


def applied(operation: str, operands: Sequence[Vector], detail: Any) -> Vector:
    if operation in _ON_WORDS:
        details = () if detail is None else (detail,)
        return _ON_WORDS[operation](*(operand.bits for operand in operands), *details)
    reals = [operand.real for operand in operands]
    return _ON_REALS[operation](*reals) if operation in _ON_REALS else _library(operation, *reals)


def _library(name: str, *operands: Vector) -> Vector:
    unit = operands[0].unit
    if unit.has_fma and name in vector_math.FUNCTIONS:
        return vector_math.FUNCTIONS[name](*operands)  # type: ignore[operator]
    return unit.one_by_one("pow" if name == "power" else name, *operands)


def _by_sign(x: Vector, below: float, at_zero: Vector) -> Vector:
    return (x > 0.0).choose(1.0, (x < 0.0).choose(below, x.is_nan().choose(x, at_zero)))


def _cbrt(x: Vector) -> Vector:
    """The cube root, as a power. One Newton step removes the error from rounding 1/3."""
    size = abs(x)
    root = _library("power", size, x.unit.of(1 / 3))
    better = root - (root - size / (root * root)) * (1 / 3)
    return better.is_nan().choose(root, better).with_sign_of(x)


_ON_REALS: dict[str, Callable[..., Vector]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "negative": operator.neg,
    "abs": operator.abs,
    "sqrt": Vector.sqrt,
    "muladd": Vector.muladd,
    "maximum": lambda a, b: ((a > b) | a.is_nan()).choose(a, b),
    "minimum": lambda a, b: ((a < b) | a.is_nan()).choose(a, b),
    "where": lambda test, above, otherwise: (test > 0.0).choose(above, otherwise),
    "sign": lambda x: _by_sign(x, -1.0, x.unit.of(0.0)),
    "heaviside": lambda x, at_zero: _by_sign(x, 0.0, at_zero),
    "cbrt": _cbrt,
    "normcdf": lambda x: _library("erfc", x * -math.sqrt(0.5)) * 0.5,
    "normpdf": lambda x: _library("exp", x * -0.5 * x) * (1 / math.sqrt(2 * math.pi)),
}


def mixed(z: Vector) -> Vector:
    """SplitMix64's output function: the random word for the state z."""
    for shift, multiplier in stream.MIX:
        z = (z ^ (z >> shift)) * multiplier
    return z ^ (z >> stream.LAST_SHIFT)


def fraction(word: Vector) -> Vector:
    """A word's top bits as a fixed-point fraction. Overflow in a product drops used digits."""
    return word & (2**64 - 2 ** (64 - stream.FRACTION_BITS))


def _outcome(digits: Vector, outcomes: Sequence[float]) -> Vector:
    """The outcome that the fraction's leading digit selects, found by comparing with thresholds."""
    value = digits.unit.of(outcomes[-1])
    for n in reversed(range(1, len(outcomes))):
        if outcomes[n - 1] != outcomes[n]:
            value = (digits < -(-(n << 64) // len(outcomes))).choose(outcomes[n - 1], value)
    return value


def _picked(word: Vector, table: tuple[int, Sequence[int], Sequence[int]]) -> Vector:
    bits, thresholds, aliases = table
    own, rest = word >> (64 - bits), word & (2**stream.UNIFORM_BITS - 1)
    look_up = word.unit.look_up
    return (rest < look_up(thresholds, own)).choose(own, look_up(aliases, own))


def _entry(row: Vector, column: tuple[float, ...]) -> Vector:
    """Look up a table's column. If rows pair up as (v, −v) or (v, v), half the table will do."""
    even, odd = column[::2], column[1::2]
    is_mirrored = odd == tuple(-value for value in even)
    if not (is_mirrored or odd == even):
        return row.unit.look_up(list(map(bits_of, column)), row)
    found = row.unit.look_up(list(map(bits_of, even)), row >> 1)
    return found ^ (row << 63) if is_mirrored else found


def _one_to_two(word: Vector) -> Vector:
    return ((word >> (64 - stream.UNIFORM_BITS)) | bits_of(1.0)).real


def _radius(word: Vector) -> Vector:
    u = 2.0 - _one_to_two(word)
    return (
        (vector_math.unguarded_log(u) if word.unit.has_fma else _library("log", u)) * -2.0
    ).sqrt()


def _wave(word: Vector, name: str) -> Vector:
    angle = (_one_to_two(word) - 1.5) * (2 * math.pi)
    if word.unit.has_fma:
        return vector_math.moderate_sin(angle, int(name == "cos"))
    return _library(name, angle)


# Operations on 64-bit words, which make the draws that ``stream.Packing`` describes.
_ON_WORDS: dict[str, Callable[..., Vector]] = {
    "word sum": operator.add,
    "word product": operator.mul,
    "mixed": mixed,
    "fraction": fraction,
    "outcome": _outcome,
    "picked": _picked,
    "entry": _entry,
    "radius": _radius,
    "wave": _wave,
}
