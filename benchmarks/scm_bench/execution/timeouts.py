"""Tasks under `--timeout`: an agent that hangs fails by name, and is not waited for again."""

import math
from collections.abc import Callable
from typing import Any

from scm_bench.execution import playing, watchdog
from scm_env import InputError

_stopped: dict[Any, dict[str, Any]] = {}  # the failures that this worker has seen, by run, scenario and agent


def check_timeout(seconds: Any) -> None:
    is_number = isinstance(seconds, int | float) and not isinstance(seconds, bool)
    if seconds is not None and not (is_number and 0 < seconds < math.inf):
        raise InputError(f"The timeout is a number of seconds above 0, not {seconds!r}.")


def timed(seconds: float, who: Any, task: Callable[..., Any], policy: Any, conditions: Any, *arguments: Any) -> Any:
    """What `playing.fit` or `playing.play` gives, with a failure if a turn of the policy outlasts `seconds`."""
    if who not in _stopped:
        can_leave = isinstance(policy, bytes) and isinstance(conditions, bytes)
        limited = watchdog.apart if can_leave else watchdog.interrupted
        try:
            return limited(seconds, task, policy, conditions, *arguments)
        except watchdog.Stopped as stop:
            _stopped[who] = stop.failure
    outcome = playing.Outcome(failure=_stopped[who])
    return (None, outcome) if task is playing.fit else outcome
