"""The state of `np.random.default_rng(seed)`, for many seeds at once.

NumPy's `SeedSequence` is O'Neill's seed_seq_fe, and PCG64 takes its start and its increment from that. Numbers of 128
bits are kept as four digits of 32 bits, the lowest first.
"""

import numpy as np

from scm_env.compiled.jit import inlined, kernel
from scm_env.records import signed

_DIGITS, _BITS, _MASK = 4, 32, 2**32 - 1
_INTO_POOL, _OUT_OF_POOL = (0x43B0D7E5, 0x931E8875), (0x8B51F9DD, 0x58F38DED)  # a hash's first constant, and its factor
_MULTIPLIER = (0x9FCCF645, 0x4385DF64, 0x1FC65DA4, 0x2360ED05)  # of PCG64


def seed_each(words: np.ndarray, members: np.ndarray, seeds: np.ndarray, is_child: bool) -> None:
    """Write these members' rows of `words`. With `is_child`, they are of the first child that a generator spawns."""
    digits = np.empty((len(seeds), 2, _DIGITS), "<u4")
    _seed(seeds.astype("<u8").view("<u4"), is_child, np.empty((2, _DIGITS), np.int64), digits)
    words[members] = digits.reshape(-1, 2 * _DIGITS).view("<u8")


@kernel
def _seed(entropy: np.ndarray, is_child: bool, work: np.ndarray, digits: np.ndarray) -> None:
    pool, start = work[0], work[1]
    for i in range(len(digits)):
        state, increment = digits[i, 0], digits[i, 1]
        _fill_pool(pool, entropy[2 * i], entropy[2 * i + 1], is_child)
        constant, factor = _OUT_OF_POOL
        for k in range(2 * _DIGITS):
            value, constant = _hash(pool[k % _DIGITS], constant, factor)
            if k < _DIGITS:
                start[(k + 2) % _DIGITS] = value  # the high word comes first
            else:
                increment[(k + 2) % _DIGITS] = value

        odd, carry = 1, 0  # the increment becomes 2 × increment + 1, and is added to the start
        for k in range(_DIGITS):
            odd += 2 * signed(increment[k])
            carry += start[k] + (odd & _MASK)
            state[k] = increment[k] = odd & _MASK
            start[k] = carry & _MASK
            odd, carry = odd >> _BITS, carry >> _BITS
        for k in range(_DIGITS):  # one step: start × multiplier + increment
            carry = 0
            for j in range(_DIGITS - k):
                carry += int(start[k]) * _MULTIPLIER[j] + int(state[k + j])
                state[k + j] = carry & _MASK
                carry = carry >> _BITS & _MASK


@inlined
def _fill_pool(pool: np.ndarray, low: int, high: int, is_child: bool) -> None:
    constant, factor = _INTO_POOL
    for k in range(_DIGITS):
        pool[k], constant = _hash(low if k == 0 else high if k == 1 else 0, constant, factor)
    for source in range(_DIGITS + 1 if is_child else _DIGITS):  # a child's spawn key, 0, is one more word
        for k in range(_DIGITS):
            if k != source:
                value, constant = _hash(pool[source] if source < _DIGITS else 0, constant, factor)
                mixed = (0xCA01F9DD * int(pool[k]) - 0x4973F715 * value) & _MASK
                pool[k] = mixed ^ mixed >> 16


@inlined
def _hash(value: int, constant: int, factor: int) -> tuple[int, int]:
    """The hash, and the constant for the next."""
    following = constant * factor & _MASK
    hashed = (int(value) ^ constant) * following & _MASK
    return hashed ^ hashed >> 16, following
