"""Sharing a large batch of chains among cores."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise

import numpy as np

from scm_env.engine.chain import Chain
from scm_env.errors import require_whole

_FEWEST_A_THREAD = 512  # with fewer chains, waking a thread costs about as much as it saves
_HEAD_START = 128  # the caller plays these while the others wake, and so need not sleep itself


def thread_count(threads: int | None) -> int:
    """By default, the cores that this process may use."""
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    require_whole("threads", threads, 1, 1024)
    return threads


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since a forked child has none of its parent's threads."""
    return ThreadPoolExecutor(thread_count(None), "scm-env")


def play_shared(chain: Chain, states: np.ndarray, actions: np.ndarray, today: np.ndarray, threads: int) -> None:
    """`chain.play`, with a share of the rows on each thread. Rows are independent, so the result is the same."""
    threads = min(threads, len(states) // _FEWEST_A_THREAD)
    if threads < 2 or chain.solver_companies:  # PuLP holds the GIL
        chain.play(states, actions, today)
        return
    size = (len(states) - _HEAD_START) // threads
    ends = [size * i for i in range(threads)] + [len(states)]
    *others, own = ((states[a:b], actions[a:b], today[a:b]) for a, b in pairwise(ends))
    futures = [_pool(os.getpid()).submit(chain.play, *share) for share in others]
    try:
        chain.play(*own)
    finally:
        for future in futures:
            future.result()
