"""What tirender raises and warns with, and the wording that messages share."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class Error(Exception):
    """Base of every error that tirender raises on purpose. Its message is one line."""


class InputError(Error, ValueError):
    """A file, a key or a value cannot be used."""


class BackendError(Error):
    """The backend that was asked for cannot run here."""


class OutputError(Error):
    """The system refused to store a result: a full disk, say."""


class InputWarning(UserWarning):
    """Part of the input was left out or had no effect, and the rest was rendered."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def suggest(word: object, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else all of them."""
    known = list(known)
    if near := difflib.get_close_matches(str(word).lower(), known, n=1):
        return f"did you mean {near[0]!r}?"
    return f"use one of {', '.join(known)}" if known else "none is defined"


@contextmanager
def located(place: object) -> Iterator[None]:
    """Start the message of any InputError with the file or key that it concerns."""
    try:
        yield
    except InputError as error:
        if not place:
            raise
        raise InputError(f"{place}: {error}") from None
