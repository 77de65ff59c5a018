"""The errors that ljmpi explains to its user, with no traceback."""

from collections.abc import Iterator
from contextlib import contextmanager


class LjmpiError(Exception):
    """A failure whose message names the cause."""


class InputError(LjmpiError, ValueError):
    """A setting, an array or a file that cannot be used."""


class StorageError(LjmpiError, OSError):
    """Results could not be written. The last good file is intact."""


@contextmanager
def prefixing_errors(prefix: str) -> Iterator[None]:
    """Begin the message of any InputError in the block with `prefix`, such as a file's name."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{prefix}{error}") from error.__cause__
