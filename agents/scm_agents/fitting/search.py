"""Searches for the parameters with the highest score."""

import math
from collections.abc import Callable, Iterable
from itertools import product

import numpy as np

Score = Callable[[np.ndarray], float]
Scores = Callable[[np.ndarray], Iterable[float]]  # of candidates along the first axis
Move = Callable[[np.ndarray, np.random.Generator], np.ndarray]
Progress = Callable[[int, int], None]

_LEVELS = 20
_FROZEN = 0.01  # the last temperature, over the first
_GAIN = 1e-12  # the least share of a score that counts as a gain
_ROUNDS = 24  # at most, of a search for each row


def anneal(
    score: Score, start: np.ndarray, move: Move, moves: int, rng: np.random.Generator, progress: Progress | None = None
) -> np.ndarray:
    """Simulated annealing (§5.3 of the paper): the best parameters seen in `moves` moves.

    A worse candidate is accepted by the Metropolis rule. The temperature falls geometrically over twenty
    levels, from the mean loss of the first level's moves, so it needs no unit of money.
    """
    best = current = start
    best_score = current_score = score(start)
    each, losses, heat = math.ceil(moves / _LEVELS), [], 0.0
    for done in range(moves):
        level = done // each
        candidate = move(current, rng)
        candidate_score = score(candidate)
        loss = current_score - candidate_score
        if level == 0 and loss > 0:
            losses.append(loss)
            heat = sum(losses) / len(losses)
        temperature = heat * _FROZEN ** (level / (_LEVELS - 1))
        if loss <= temperature * rng.standard_exponential():  # with the chance exp(−loss / temperature)
            current, current_score = candidate, candidate_score
            if current_score > best_score:
                best, best_score = current, current_score
        if progress:
            progress(done + 1, moves)
    return best


def coordinate_search(
    score: Score, start: np.ndarray, low: np.ndarray | float, high: np.ndarray | float, points: int, sweeps: int
) -> np.ndarray:
    """Try a grid on one parameter at a time. The first grid spans its range, and each later one half the last."""
    return grid_search(lambda candidates: map(score, candidates), start, low, high, points, sweeps)


def grid_search(
    scores: Scores, start: np.ndarray, low: np.ndarray | float, high: np.ndarray | float, points: int, sweeps: int
) -> np.ndarray:
    """`coordinate_search`, with all the points of a grid scored in one call."""
    best, [best_score] = start, scores(start[np.newaxis])
    lows, highs = np.broadcast_to(low, start.shape), np.broadcast_to(high, start.shape)
    for sweep in range(sweeps):
        for index in np.ndindex(start.shape):
            width = (highs[index] - lows[index]) / 2**sweep
            first = min(max(best[index] - width / 2, lows[index]), highs[index] - width)
            candidates = np.repeat(best[np.newaxis], points, axis=0)
            candidates[:, *index] = first + width * np.arange(points) / (points - 1)
            for candidate, candidate_score in zip(candidates, scores(candidates), strict=True):
                if candidate_score > best_score + 1e-9:
                    best, best_score = candidate, candidate_score
    return best


def climb(score: Score, starts: Iterable[np.ndarray], stride: np.ndarray, finest: np.ndarray, runs: int) -> np.ndarray:
    """Compass search among the multiples of `finest` from 0 up, in at most `runs` scores.

    It sets out from each start that is as good as its neighbours in the list, the best first.
    """
    scores: dict[bytes, float] = {}

    def height(point: np.ndarray) -> float:
        key = point.tobytes()
        if key not in scores and len(scores) < runs and point.min() >= 0:
            scores[key] = score(point * finest)
        return scores.get(key, -np.inf)

    points = [np.rint(start / finest).astype(np.int64) for start in starts]
    heights = [-np.inf, *map(height, points), -np.inf]
    peaks = [point for i, point in enumerate(points) if heights[i] < heights[i + 1] >= heights[i + 2]]
    steps = np.maximum(np.rint(stride / finest), 1).astype(np.int64)
    summits = [_summit(height, peak, steps) for peak in sorted(peaks, key=height, reverse=True)]
    return max(summits, key=height) * finest


def _summit(height: Score, best: np.ndarray, stride: np.ndarray) -> np.ndarray:
    """Move all rows at once, then each alone, along the columns and diagonals. If none gains, halve the stride."""
    rows, columns = best.shape
    while True:
        before = best
        for chosen, way in product((np.ones(rows, np.int64), *np.eye(rows, dtype=np.int64)), _ways(columns)):
            move = stride * np.outer(chosen, way)
            while height(best + move) > height(best) + _GAIN * abs(height(best)):
                best = best + move
        if best is before:
            if stride.max() == 1:
                return best
            stride = np.maximum(stride // 2, 1)


def climb_each(
    scores: Callable[[np.ndarray], np.ndarray],
    starts: Iterable[np.ndarray],
    stride: np.ndarray,
    finest: np.ndarray,
    moves: np.ndarray | None = None,
) -> np.ndarray:
    """A compass search for each row, all at once: `scores` gives one for each row. Rows that share one move alike.

    Each sets out from its best start. Its stride doubles after a round that gains, and else halves. `moves` tells the
    rows that may move, if not all do.
    """
    points = np.array([np.rint(start / finest) for start in starts])
    heights = np.array([scores(point * finest) for point in points])
    first = np.argmax(heights >= heights.max(axis=0) - _GAIN * abs(heights).max(axis=0), axis=0)
    best, height = points[first, np.arange(len(first))], heights.max(axis=0)
    steps = np.maximum(np.rint(stride / finest), 1)
    if moves is not None:
        steps[~moves] = 0
    for _ in range(_ROUNDS):
        has_gained = np.zeros(len(best), bool)
        for way in _ways(best.shape[1]):
            tried = np.maximum(best + steps * way, 0)
            found = scores(tried * finest)
            gains = found > height + _GAIN * abs(height)
            best[gains], height[gains] = tried[gains], found[gains]
            has_gained |= gains
        steps = np.where(has_gained[:, np.newaxis], 2 * steps, steps // 2)
        if not steps.any():
            break
    return best * finest


def _ways(columns: int) -> list[tuple[int, ...]]:
    return sorted(product((1, -1, 0), repeat=columns), key=np.count_nonzero)[1:]
