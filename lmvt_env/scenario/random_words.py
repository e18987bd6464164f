"""The 64-bit words of `random_stream(seed)`, made in compiled code.

NumPy takes 14 µs to seed a generator, and holds the GIL meanwhile. These are the same published
algorithms, O'Neill's seed sequence and PCG64, whose output NumPy promises never to change.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from lmvt_env.support.compiling import inlined, inner
from lmvt_env.support.intrinsics import multiply_high

Words: TypeAlias = NDArray[np.uint64]
Word: TypeAlias = np.uint64
Wide: TypeAlias = tuple[Word, Word]  # 128 bits: high, low

_LOW_32 = 0xFFFFFFFF
_ONE, _BITS = Word(1), Word(63)
_MULTIPLIER = Word(0x2360ED051FC65DA4), Word(0x4385DF649FCCF645)


@inner
def random_words(seed: int, count: int) -> Words:
    """The first `count` words of a seed below 2**63."""
    key = _seed_sequence(seed).view(np.uint64)
    step = (key[2] << _ONE) | (key[3] >> _BITS), (key[3] << _ONE) | _ONE
    state = _multiply_add((key[0], key[1]), (Word(0), _ONE), step)
    state = _multiply_add(state, _MULTIPLIER, step)
    words = np.empty(count, np.uint64)
    for k in range(count):
        state = _multiply_add(state, _MULTIPLIER, step)
        folded, turn = state[0] ^ state[1], state[0] >> Word(58)
        words[k] = (folded >> turn) | (folded << ((Word(64) - turn) & _BITS))
    return words


@inner
def _seed_sequence(seed: int) -> NDArray[np.uint32]:
    pool, key = np.empty(4, np.int64), np.empty(8, np.uint32)
    salt = 0x43B0D7E5
    for i in range(4):
        pool[i], salt = _hash((seed >> 32 * i) & _LOW_32 if i < 2 else 0, salt, 0x931E8875)
    for source in range(4):
        for i in range(4):
            if i != source:
                hashed, salt = _hash(pool[source], salt, 0x931E8875)
                mixed = (0xCA01F9DD * pool[i] - 0x4973F715 * hashed) & _LOW_32
                pool[i] = mixed ^ (mixed >> 16)
    salt = 0x8B51F9DD
    for i in range(8):
        key[i], salt = _hash(pool[i % 4], salt, 0x58F38DED)
    return key


@inlined
def _hash(value: int, salt: int, multiplier: int) -> tuple[int, int]:
    """32 hashed bits, and the next salt."""
    next_salt = (salt * multiplier) & _LOW_32
    value = ((value ^ salt) * next_salt) & _LOW_32
    return value ^ (value >> 16), next_salt


@inlined
def _multiply_add(x: Wide, y: Wide, z: Wide) -> Wide:
    """x × y + z, in 128 bits."""
    low = x[1] * y[1] + z[1]
    carry = Word(low < z[1])
    return multiply_high(x[1], y[1]) + x[0] * y[1] + x[1] * y[0] + z[0] + carry, low
