"""`Streams`: the random numbers of many members, each from a generator of its own."""

import numpy as np

from scm_env import limits

_NUMBERS_A_CALL = 128  # a call to a generator costs as much as 50 numbers


class Streams:
    """Gives each member the numbers that its generator would, but draws those of short episodes several at a time.

    `method` names the generators' method, and `size` is how many numbers an episode usually takes. With a size of
    0 nothing is drawn ahead, so that others can use the `generators` too.
    """

    def __init__(self, members: int, method: str, size: int) -> None:
        self.generators: dict[int, np.random.Generator] = {}
        self._method, self._size = method, size
        each = min(_NUMBERS_A_CALL, limits.DRAWS // members) // size if size else 0
        self._ahead = np.zeros((members, each if each > 1 else 0, size))
        self._left = np.zeros(members, int)  # episodes, at the end of `_ahead`

    def seed(self, member: int, generator: np.random.Generator) -> None:
        self.generators[member], self._left[member] = generator, 0

    def take(self, members: np.ndarray, size: int) -> np.ndarray:
        """The next `size` numbers of each of these members, in a row."""
        each = self._ahead.shape[1]
        if not each or size != self._size:
            return self._take_singly(members, size)
        spent = members[self._left[members] == 0]
        rows, draw = self._ahead.reshape(len(self._ahead), -1), getattr(np.random.Generator, self._method)
        for member in spent.tolist():
            draw(self.generators[member], None, np.float64, rows[member])
        self._left[spent] = each
        left = self._left[members]
        self._left[members] = left - 1
        return self._ahead.reshape(-1, size).take((members + 1) * each - left, axis=0)

    def _take_singly(self, members: np.ndarray, size: int) -> np.ndarray:
        numbers, draw = np.empty((len(members), size)), getattr(np.random.Generator, self._method)
        for member, left, row in zip(members.tolist(), self._left[members].tolist(), numbers, strict=True):
            draw(self.generators[member], None, np.float64, row)
            if left:  # those drawn ahead come first, and as many stay ahead
                ahead = self._ahead[member, -left:].reshape(-1)
                row[:], ahead[:] = np.split(np.concatenate([ahead, row]), [size])
        return numbers
