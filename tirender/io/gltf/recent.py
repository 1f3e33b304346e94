"""A memory of the last few poses, which all the things that share them ask for in turn."""

from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class Recent(Generic[T]):
    def __init__(self, room: int = 1) -> None:
        self._room = room
        self._results: dict[Hashable, T] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle or a copy starts empty."""
        return Recent, (self._room,)

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        self._results[key] = self._results.pop(key) if key in self._results else make()
        if len(self._results) > self._room:
            del self._results[next(iter(self._results))]
        return self._results[key]
