"""The errors that the package raises on purpose."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A scenario, file, action or argument is wrong. The message names the place and the remedy."""


class SolverError(RuntimeError):
    """The MILP solver failed, or stopped before it had proved a plan optimal."""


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
            f'In the scm-env folder, run: pip install ".[{extra}]"'
        ) from error
