"""Values for several paths at once. Computing with them writes LLVM instructions.

No instruction has a fast-math flag: even a fused multiply-add that nobody asked for would make
sqrt(x*x − y*y) NaN at x = y.
"""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils

DOUBLE, WORD, INDEX = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
_PERMUTED = 8  # AVX-512 looks up this many words at once, in a table of twice as many.
_MOST_PERMUTED = 64


class Unit:
    """Writes code for ``width`` paths at a time, on a processor with these ``features``."""

    def __init__(self, builder: Any, width: int, features: frozenset[str]) -> None:
        self.builder, self.width, self.features = builder, width, features
        self.has_fma = bool(features & {"fma", "neon"})
        self._constants: dict[str, Vector] = {}

    def type(self, element: Any) -> Any:
        return ir.VectorType(element, self.width)

    def of(self, value: Any) -> "Vector":
        """A constant vector of doubles from a float, or of words from an int; or the vector."""
        if isinstance(value, Vector):
            return value
        if repr(value) not in self._constants:
            element = DOUBLE if isinstance(value, float) else WORD
            same = [element(value if element is DOUBLE else _signed(value))] * self.width
            self._constants[repr(value)] = Vector(self, self.type(element)(same))
        return self._constants[repr(value)]

    def spread(self, scalar: Any) -> "Vector":
        first = self.builder.insert_element(self.type(scalar.type)(ir.Undefined), scalar, INDEX(0))
        return Vector(self, self.builder.shuffle_vector(first, first, self.type(INDEX)(None)))

    def load(self, address: Any) -> "Vector":
        pointer = self.builder.bitcast(address, self.type(DOUBLE).as_pointer())
        return Vector(self, self.builder.load(pointer, align=8))

    def store(self, vector: "Vector", address: Any) -> None:
        pointer = self.builder.bitcast(address, self.type(DOUBLE).as_pointer())
        self.builder.store(vector.real.value, pointer, align=8)

    def call(self, name: str, result: Any, operands: Sequence[Any]) -> Any:
        kind = ir.FunctionType(result, [operand.type for operand in operands])
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, operands)

    def intrinsic(self, name: str, *operands: Any) -> "Vector":
        values = [self.of(operand).value for operand in operands]
        return Vector(self, self.call(f"llvm.{name}.v{self.width}f64", self.type(DOUBLE), values))

    def one_by_one(self, name: str, *operands: "Vector") -> "Vector":
        """The C library's function of that name, path by path."""
        builder = self.builder
        places = [cgutils.alloca_once(builder, DOUBLE, self.width) for _ in operands]
        for place, operand in zip(places, operands, strict=True):
            self.store(operand, place)
        builder.call(self._loop_over(name, len(places)), places)
        return self.load(places[0])

    def _loop_over(self, name: str, count: int) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [DOUBLE.as_pointer()] * count)
        label = f"each_{name}_{self.width}"
        function = cgutils.get_or_insert_function(self.builder.module, kind, label)
        if function.is_declaration:
            function.linkage = "internal"
            function.attributes.add("noinline")
            builder = ir.IRBuilder(function.append_basic_block())
            with cgutils.for_range(builder, WORD(self.width)) as loop:
                places = [builder.gep(place, [loop.index]) for place in function.args]
                values = [builder.load(place) for place in places]
                inner = Unit(builder, 1, self.features)
                builder.store(inner.call(name, DOUBLE, values), places[0])
            builder.ret_void()
        return function

    def except_where(
        self, is_exceptional: "Vector", usual: "Vector", name: str, *operands: "Vector"
    ) -> "Vector":
        """``usual``, but the C library's value on the paths where ``is_exceptional``."""
        builder, some = self.builder, is_exceptional.on_any_path()
        before = builder.block
        with builder.if_then(some, likely=False):
            mended, branch = (
                is_exceptional.choose(self.one_by_one(name, *operands), usual),
                builder.block,
            )
        merged = builder.phi(usual.value.type)
        merged.add_incoming(usual.value, before)
        merged.add_incoming(mended.value, branch)
        return Vector(self, merged)

    def look_up(self, table: Sequence[int], index: "Vector") -> "Vector":
        """The words at these places of a table, whose length is a power of two."""
        builder, words = self.builder, [WORD(_signed(word)) for word in table]
        if "avx512f" in self.features and len(table) <= _MOST_PERMUTED:
            return self._permuted(words * max(1, 2 * _PERMUTED // len(words)), index)
        data = ir.ArrayType(WORD, len(words))(words)
        stored = cgutils.global_constant(builder, builder.module.get_unique_name("table"), data)
        found = self.type(WORD)(ir.Undefined)
        for lane in map(INDEX, range(self.width)):
            place = builder.gep(stored, [WORD(0), builder.extract_element(index.value, lane)])
            found = builder.insert_element(found, builder.load(place), lane)
        return Vector(self, found)

    def _permuted(self, words: list[Any], index: "Vector") -> "Vector":
        """A look-up in registers, which is several times faster than gathering from memory."""
        half = len(words) // 2
        if half > _PERMUTED:
            low, high = self._permuted(words[:half], index), self._permuted(words[half:], index)
            return (index & half).equals(0).choose(low, high)
        kind, name = ir.VectorType(WORD, half), "llvm.x86.avx512.vpermi2var.q.512"
        parts = []
        for start in range(0, self.width, half):
            part = self._shuffled(index.value, index.value, range(start, start + half))
            parts.append(self.call(name, kind, [kind(words[:half]), part, kind(words[half:])]))
        while len(parts) > 1:
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [self._shuffled(a, b, range(2 * a.type.count)) for a, b in pairs]
        return Vector(self, parts[0])

    def _shuffled(self, first: Any, second: Any, lanes: range) -> Any:
        order = ir.VectorType(INDEX, len(lanes))(list(lanes))
        return self.builder.shuffle_vector(first, second, order)


def _signed(word: int) -> int:
    return (word + 2**63) % 2**64 - 2**63


class Vector:
    """One double, unsigned word or truth value for each path. A comparison with NaN is false."""

    def __init__(self, unit: Unit, value: Any) -> None:
        self.unit, self.value = unit, value
        self._is_real = value.type.element == DOUBLE

    def _do(self, instruction: str, *operands: Any) -> "Vector":
        return Vector(self.unit, getattr(self.unit.builder, instruction)(*operands))

    def _with(self, instruction: str, other: Any) -> "Vector":
        name = f"f{instruction}" if self._is_real else instruction
        return self._do(name, self.value, self.unit.of(other).value)

    def _compared(self, sign: str, other: Any) -> "Vector":
        instruction = "fcmp_ordered" if self._is_real else "icmp_unsigned"
        return self._do(instruction, sign, self.value, self.unit.of(other).value)

    @property
    def bits(self) -> "Vector":
        return self._do("bitcast", self.value, self.unit.type(WORD)) if self._is_real else self

    @property
    def real(self) -> "Vector":
        """The double that has these bits."""
        return self if self._is_real else self._do("bitcast", self.value, self.unit.type(DOUBLE))

    def __add__(self, other: Any) -> "Vector":
        return self._with("add", other)

    def __sub__(self, other: Any) -> "Vector":
        return self._with("sub", other)

    def __rsub__(self, other: Any) -> "Vector":
        return self.unit.of(other) - self

    def __mul__(self, other: Any) -> "Vector":
        return self._with("mul", other)

    def __truediv__(self, other: Any) -> "Vector":
        return self._with("div", other)

    def __rtruediv__(self, other: Any) -> "Vector":
        return self.unit.of(other) / self

    def __neg__(self) -> "Vector":
        return self._do("fneg", self.value)

    def __abs__(self) -> "Vector":
        return self.unit.intrinsic("fabs", self)

    def __and__(self, other: Any) -> "Vector":
        return self._with("and_", other)

    def __or__(self, other: Any) -> "Vector":
        return self._with("or_", other)

    def __xor__(self, other: Any) -> "Vector":
        return self._with("xor", other)

    def __invert__(self) -> "Vector":
        return self._do("xor", self.value, self.value.type([1] * self.unit.width))

    def __lshift__(self, places: int) -> "Vector":
        return self._with("shl", places)

    def __rshift__(self, places: int) -> "Vector":
        return self._with("lshr", places)

    def __lt__(self, other: Any) -> "Vector":
        return self._compared("<", other)

    def __gt__(self, other: Any) -> "Vector":
        return self._compared(">", other)

    def equals(self, other: Any) -> "Vector":
        return self._compared("==", other)

    def is_nan(self) -> "Vector":
        return self._do("fcmp_unordered", "!=", self.value, self.value)

    def on_any_path(self) -> Any:
        builder, every = self.unit.builder, ir.IntType(self.unit.width)
        return builder.icmp_unsigned("!=", builder.bitcast(self.value, every), every(0))

    def choose(self, yes: Any, no: Any) -> "Vector":
        return self._do("select", self.value, self.unit.of(yes).value, self.unit.of(no).value)

    def muladd(self, factor: Any, addend: Any) -> "Vector":
        """self · factor + addend, rounded once if the unit ``has_fma``, and else twice."""
        return self.unit.intrinsic("fma" if self.unit.has_fma else "fmuladd", self, factor, addend)

    def sqrt(self) -> "Vector":
        return self.unit.intrinsic("sqrt", self)

    def with_sign_of(self, other: "Vector") -> "Vector":
        return self.unit.intrinsic("copysign", self, other)
