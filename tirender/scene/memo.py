"""What many objects share is checked once, or a scene of repeats would cost its size squared."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")

_results: ContextVar[dict[object, Any] | None] = ContextVar("results", default=None)


@contextmanager
def remembering() -> Iterator[None]:
    """For the length of one check, in which nothing changes."""
    token = _results.set({} if (outer := _results.get()) is None else outer)
    try:
        yield
    finally:
        _results.reset(token)


def once(subject: Any, work: Callable[[Any], T]) -> T:
    """`work(subject)`, where each subject is only ever given one kind of work."""
    if (results := _results.get()) is None:
        return work(subject)
    if id(subject) not in results:
        results[id(subject)] = subject, work(subject)  # keeping it keeps its id its own
    return results[id(subject)][1]
