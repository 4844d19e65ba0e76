"""`Streams`: the random numbers of many members, each exactly those of `np.random.default_rng(seed)`.

Making a generator takes as long as two of the paper's episodes in a vector. So a member has only the four words of a
PCG64 generator. They are seeded for all members at once, and one real generator takes each member's words in turn.
"""

import ctypes
import threading
from collections.abc import Sequence

import numpy as np

from scm_env.compiled.jit import kernel
from scm_env.engine.seeding import seed_each

_WORD = 2**64
_FEW = 8  # members. For fewer, a loop in Python is the quicker way


class Streams:
    """Standard normal numbers. With `is_child`, uniform ones, from the first child that each generator spawns."""

    def __init__(self, members: int, is_child: bool = False) -> None:
        self.words = np.zeros((members, 4), np.uint64)  # the state's low and high word, then the increment's
        self._is_child = is_child

    def seed(self, members: np.ndarray, seeds: Sequence[int]) -> None:
        if max(seeds, default=0) < _WORD:
            seed_each(self.words, members, np.array(seeds, np.uint64), self._is_child)
            return
        for member, generator in zip(members, map(np.random.default_rng, seeds), strict=True):
            self.words[member] = words_of(generator.spawn(1)[0] if self._is_child else generator)

    def take(self, members: np.ndarray, size: int) -> np.ndarray:
        """The next `size` numbers of each of these members, in a row."""
        numbers, generator = np.empty((len(members), size)), _shared.generator
        if _shared.words is not None and len(members) >= _FEW:
            _draw_each(generator, _shared.words, self.words, members, self._is_child, numbers)
            return numbers
        draw = generator.random if self._is_child else generator.standard_normal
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
