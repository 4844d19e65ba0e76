"""Sharing a vector step out among the cores."""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache

_MEMBERS_A_THREAD = 2048  # fewer are played before a thread has woken
_MEMBERS_A_PART = 512


def threads_for(members: int) -> int:
    """As many as are worth waking, and as the process has cores."""
    if members < 2 * _MEMBERS_A_THREAD:
        return 1
    from joblib import cpu_count  # it knows of containers' limits

    return min(cpu_count(), members // _MEMBERS_A_THREAD)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since a forked child has none of its parent's threads."""
    return ThreadPoolExecutor(thread_name_prefix="scm-env")


def share_out(work: Callable[[int, int], object], members: int, threads: int) -> None:
    """Call `work(first, end)` on parts that cover the members. Each thread takes the next part when it is free."""
    if threads == 1:
        work(0, members)
        return
    firsts = iter(range(0, members, _MEMBERS_A_PART))

    def take_parts() -> None:
        for first in firsts:
            work(first, min(first + _MEMBERS_A_PART, members))

    helpers = [_pool(os.getpid()).submit(take_parts) for _ in range(threads - 1)]
    try:
        take_parts()
    finally:
        deque(firsts, maxlen=0)  # after an error, no further part is begun
        begun = [helper for helper in helpers if not helper.cancel()]
        wait(begun)
    for helper in begun:
        helper.result()
