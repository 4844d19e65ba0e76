"""`Streams`: the random numbers of many members, each exactly those of `np.random.default_rng(seed)`.

Making a generator takes as long as two of the paper's episodes in a vector. So a member has only the four words of a
PCG64 generator. They are seeded for all members at once, and one real generator takes each member's words in turn.
"""

import ctypes
import threading
from collections.abc import Sequence

import numpy as np

from scm_env.compiled.jit import kernel

_WORD = 2**64
# NumPy's `SeedSequence` is O'Neill's seed_seq_fe. Each hash has a first constant and a multiplier.
_INTO_POOL, _OUT_OF_POOL, _MIX = (0x43B0D7E5, 0x931E8875), (0x8B51F9DD, 0x58F38DED), (0xCA01F9DD, 0x4973F715)
_POOL = 4
_FEW = 8  # members. For fewer, a loop in Python is the quicker way


class Streams:
    """Standard normal numbers. With `is_child`, uniform ones, from the first child that each generator spawns."""

    def __init__(self, members: int, is_child: bool = False) -> None:
        self.words = np.zeros((members, 4), np.uint64)  # the state's low and high word, then the increment's
        self._is_child = is_child

    def seed(self, members: np.ndarray, seeds: Sequence[int]) -> None:
        if len(seeds) < _FEW or max(seeds) >= _WORD:
            for member, seed in zip(members, seeds, strict=True):
                generator = np.random.default_rng(seed)
                self.words[member] = words_of(generator.spawn(1)[0] if self._is_child else generator)
            return
        start_high, start_low, stream_high, stream_low = _seed_sequences(np.array(seeds, np.uint64), self._is_child)
        step_low, step_high = stream_low << 1 | 1, stream_high << 1 | stream_low >> 63
        low = start_low + step_low
        carry = low < step_low
        self.words[members] = np.column_stack([low, start_high + step_high + carry, step_low, step_high])
        self._draw(members, 1, is_uniform=True)  # PCG64's seeding ends with one step

    def take(self, members: np.ndarray, size: int) -> np.ndarray:
        """The next `size` numbers of each of these members, in a row."""
        return self._draw(members, size, self._is_child)

    def _draw(self, members: np.ndarray, size: int, is_uniform: bool) -> np.ndarray:
        numbers, generator = np.empty((len(members), size)), _shared.generator
        if _shared.words is not None and len(members) >= _FEW:
            _draw_each(generator, _shared.words, self.words, members, is_uniform, numbers)
            return numbers
        draw = generator.random if is_uniform else generator.standard_normal
        for member, row in zip(members.tolist(), numbers, strict=True):
            _shared.put(self.words[member])
            draw(out=row)
            self.words[member] = words_of(generator) if _shared.words is None else _shared.words
        return numbers


@kernel
def _draw_each(
    generator: np.random.Generator,
    its_words: np.ndarray,
    words: np.ndarray,
    members: np.ndarray,
    is_uniform: bool,
    numbers: np.ndarray,
) -> None:
    for row in range(len(members)):
        for k in range(len(its_words)):
            its_words[k] = words[members[row], k]
        for column in range(numbers.shape[1]):
            numbers[row, column] = generator.random() if is_uniform else generator.standard_normal()
        for k in range(len(its_words)):
            words[members[row], k] = its_words[k]


def words_of(generator: np.random.Generator) -> np.ndarray:
    state = generator.bit_generator.state["state"]
    return np.array([word for name in ("state", "inc") for word in divmod(state[name], _WORD)[::-1]], np.uint64)


class _Shared(threading.local):
    """A thread's real generator, and its words where they lie in its memory. If NumPy keeps them otherwise, None."""

    def __init__(self) -> None:
        self.generator = np.random.default_rng(0)
        bits = self.generator.bit_generator
        memory = (ctypes.c_char * type(bits).__basicsize__).from_address(id(bits))
        offset = bytes(memory).find(words_of(self.generator).tobytes())
        self.words = np.frombuffer(memoryview(memory), np.uint64, 4, offset) if offset >= 0 else None

    def put(self, words: np.ndarray) -> None:
        if self.words is not None:
            self.words[:] = words
            return
        low, high, step_low, step_high = words.tolist()
        state = {"state": low + high * _WORD, "inc": step_low + step_high * _WORD}
        self.generator.bit_generator.state = dict(self.generator.bit_generator.state, state=state)


_shared = _Shared()


def _seed_sequences(seeds: np.ndarray, is_child: bool) -> np.ndarray:
    """`SeedSequence(seed).generate_state(4, np.uint64)`, or its first child's, in a column for each seed."""
    entropy = np.zeros((_POOL, len(seeds)), np.uint32)
    entropy[0], entropy[1] = seeds & 0xFFFFFFFF, seeds >> 32
    hashed = _Hash(*_INTO_POOL)
    pool = hashed(entropy, times=_POOL)
    for source in range(_POOL):
        others = [row for row in range(_POOL) if row != source]
        pool[others] = _mixed(pool[others], hashed(pool[source], times=len(others)))
    if is_child:  # its spawn key, 0, is one more word of entropy
        pool = _mixed(pool, hashed(np.zeros(1, np.uint32), times=_POOL))
    halves = _Hash(*_OUT_OF_POOL)(np.tile(pool, (2, 1)), times=2 * _POOL).astype(np.uint64)
    return halves[0::2] | halves[1::2] << 32


class _Hash:
    """A hash of 32 bits whose constant moves on with each use."""

    def __init__(self, constant: int, multiplier: int) -> None:
        self._constant, self._multiplier = constant, multiplier

    def __call__(self, words: np.ndarray, times: int) -> np.ndarray:
        """A row for each of the next uses, on that row of `words`, or on its only one."""
        constants = [self._constant * self._multiplier**use % 2**32 for use in range(times + 1)]
        self._constant, column = constants[-1], np.array(constants, np.uint32)[:, np.newaxis]
        words = (words ^ column[:-1]) * column[1:]
        return words ^ words >> 16


def _mixed(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    words = _MIX[0] * first - _MIX[1] * second
    return words ^ words >> 16
