"""SHA-256 (FIPS 180-4) resumed from a saved state, which hashlib cannot do. For old checkpoints."""

import struct
from collections.abc import Sequence

from sympy import integer_nthroot, primerange

_BLOCK = 64  # bytes
_MASK = 2**32 - 1
_ROUND_CONSTANTS = [int(integer_nthroot(p << 96, 3)[0]) & _MASK for p in primerange(312)]


def _turned(word: int, *places: int) -> int:
    """The exclusive or of the word's rotations to the right by each of ``places``."""
    result = 0
    for n in places:
        result ^= (word >> n | word << (32 - n)) & _MASK
    return result


def _compressed(state: Sequence[int], block: bytes) -> list[int]:
    words = list(struct.unpack(">16I", block))
    while len(words) < len(_ROUND_CONSTANTS):
        early, late = words[-15], words[-2]
        mixed = (_turned(early, 7, 18) ^ early >> 3) + (_turned(late, 17, 19) ^ late >> 10)
        words.append((words[-16] + words[-7] + mixed) & _MASK)
    a, b, c, d, e, f, g, h = state
    for constant, word in zip(_ROUND_CONSTANTS, words, strict=True):
        first = h + _turned(e, 6, 11, 25) + (e & f ^ ~e & g) + constant + word
        second = _turned(a, 2, 13, 22) + (a & b ^ a & c ^ b & c)
        a, b, c, d, e, f, g, h = (first + second) & _MASK, a, b, c, (d + first) & _MASK, e, f, g
    return [(old + new) & _MASK for old, new in zip(state, (a, b, c, d, e, f, g, h), strict=True)]


def resumed_digest(state: str, blocks: int, rest: bytes) -> str:
    """The digest of a text, from the state after its first blocks and the bytes that follow."""
    length = struct.pack(">Q", 8 * (_BLOCK * blocks + len(rest)))
    padded = rest + b"\x80" + bytes(-(len(rest) + 9) % _BLOCK) + length
    words: Sequence[int] = struct.unpack(">8I", bytes.fromhex(state))
    for start in range(0, len(padded), _BLOCK):
        words = _compressed(words, padded[start : start + _BLOCK])
    return struct.pack(">8I", *words).hex()
