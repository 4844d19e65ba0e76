"""The errors that the package raises on purpose."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Integral
from typing import Any

from gymnasium.error import ResetNeeded

_MOST_CHOICES = 100  # that a message lists in full


class InputError(ValueError):
    """A scenario, file, action or argument is wrong. The message names the place and the remedy."""


class SolverError(RuntimeError):
    """The MILP solver failed, or stopped before it had proved a plan optimal."""


class NotRunningError(ResetNeeded, InputError):
    """An environment was used before its `reset`, or stepped after the episode's end."""

    def __init__(self, has_ended: bool) -> None:
        super().__init__(has_ended)

    def __str__(self) -> str:
        return f"{'The episode has ended' if self.args[0] else 'No episode has begun'}. Call reset() first."


class MissingExtraError(ImportError):
    """A feature needs an optional dependency that is not installed."""


@contextmanager
def needs_extra(extra: str, feature: str) -> Iterator[None]:
    """Turn a failed import into a message that says what to install."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"{feature} needs {error.name}, which comes with the '{extra}' extra. "
            f'Install scm-env again as you did, with [{extra}] added. In a clone: pip install ".[{extra}]"'
        ) from error


def suggest(wrong: object, choices: Iterable[str]) -> str:
    """A sentence that names the nearest choice, or else all of them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(str(wrong).casefold()[:100], by_folded, n=1)
    if nearest:
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    if len(by_folded) > _MOST_CHOICES:
        return f"The choices are: {named(by_folded.values())}."
    return f"The choices are: {', '.join(by_folded.values())}." if by_folded else "There are none."


def named(names: Iterable[object], most: int = 5, spell: Callable[[Any], str] = repr) -> str:
    """The first few names, for a message."""
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(spell, names[:most])) + more


def require_choice(what: str, value: object, choices: Iterable[str]) -> None:
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"Unknown {what} {value!r}. {suggest(value, choices)}")


def require_whole(what: str, value: object, least: int, most: int | None = None) -> None:
    is_whole = type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool))
    if not is_whole or value < least or (most is not None and value > most):  # type: ignore[operator]
        span = f"of {least:,} or more" if most is None else f"from {least:,} to {most:,}"
        raise InputError(f"{what} must be a whole number {span}, not {value!r}.")
