"""The document's JSON objects, with getters that check a value and name its place if it is bad."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from tirender.errors import InputError
from tirender.scene.values import LARGEST

T = TypeVar("T")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= LARGEST


class Entry:
    """One JSON object. A null counts as absent, and a key without a default is required."""

    def __init__(
        self, keys: Any, place: str = "", root: "Entry | None" = None, index: int = 0
    ) -> None:
        self.keys: dict[str, Any] = keys
        self.place = place
        self.root: Entry = root or self
        self.index = index  # in the list that holds it
        self._lists: dict[str, list[Entry]] = {}
        if not isinstance(keys, dict):
            raise self.fault(f"must be a JSON object, not {reprlib.repr(keys)}")

    def __contains__(self, key: str) -> bool:
        return self.keys.get(key) is not None

    def fault(self, cause: str, key: str = "") -> InputError:
        place = self._at(key)
        return InputError(f"{place}{': ' if place else ''}{cause}; export the model again")

    @property
    def name(self) -> str | None:
        name = self.keys.get("name")
        # JSON can spell half of a surrogate pair, which could not be printed.
        return name.encode(errors="replace").decode() if name and isinstance(name, str) else None

    def text(self, key: str, default: str | None = None) -> str:
        if not isinstance(value := self._get(key, default), str):
            raise self._wrong(key, "text", value)
        return value

    def flag(self, key: str) -> bool:
        if (value := self._get(key, False)) not in (False, True):
            raise self._wrong(key, "true or false", value)
        return bool(value)

    def number(self, key: str, default: float | None = None) -> float:
        if not _is_number(value := self._get(key, default)):
            raise self._wrong(key, "a finite number", value)
        return float(value)

    def numbers(self, key: str, default: Sequence[float] = ()) -> tuple[float, ...]:
        """As many as the default has, if it has any."""
        values = self._list(key) or default
        if not all(map(_is_number, values)) or (default and len(values) != len(default)):
            raise self._wrong(key, f"a list of {len(default) or 'only'} finite numbers", values)
        return tuple(map(float, values))

    def whole(self, key: str, default: int | None = None) -> int:
        return self._whole(key, self._get(key, default))

    def choice(self, key: str, options: Mapping[Any, T], default: str | int | None = None) -> T:
        """What `options` has for the value, whatever its letter case."""
        value = self._get(key, default)
        for option, meaning in options.items():
            if value == option or (isinstance(value, str) and value.lower() == str(option).lower()):
                return meaning
        raise self._wrong(key, f"one of {', '.join(map(str, options))}", value)

    def child(self, key: str) -> "Entry":
        """Empty if it is absent."""
        return Entry(self.keys.get(key) or {}, self._at(key), self.root)

    def extension(self, name: str) -> "Entry":
        return self.child("extensions").child(name)

    def extended(self, name: str) -> bool:
        return "extensions" in self and name in self.child("extensions")

    def children(self, key: str) -> "list[Entry]":
        """The same objects at every call, so that they can be the keys of caches."""
        if key not in self._lists:
            self._lists[key] = [
                Entry(keys, f"{self._at(key)}[{index}]", self.root, index)
                for index, keys in enumerate(self._list(key))
            ]
        return self._lists[key]

    def texts(self, key: str) -> list[str]:
        if not all(isinstance(value, str) for value in self._list(key)):
            raise self._wrong(key, "a list of names", self.keys[key])
        return self._list(key)

    def link(self, key: str, kind: str, owner: "Entry | None" = None) -> "Entry":
        """What the index at `key` refers to, in the list `kind` of `owner` or of the document."""
        return self._follow(key, self._get(key, None), kind, owner or self.root)

    def links(self, key: str, kind: str) -> "list[Entry]":
        return [self._follow(key, index, kind, self.root) for index in self._list(key)]

    def _follow(self, key: str, value: Any, kind: str, owner: "Entry") -> "Entry":
        index, entries = self._whole(key, value), owner.children(kind)
        if index >= len(entries):
            raise self.fault(f"refers to {kind}[{index}], but there are {len(entries)}", key)
        return entries[index]

    def _whole(self, key: str, value: Any) -> int:
        if not _is_number(value) or value < 0 or value % 1:
            raise self._wrong(key, "a whole number from 0 up", value)
        return int(value)

    def _list(self, key: str) -> list[Any]:
        if not isinstance(values := self._get(key, []), list):
            raise self._wrong(key, "a list", values)
        return values

    def _get(self, key: str, default: Any) -> Any:
        if (value := self.keys.get(key)) is None and default is None:
            raise self.fault("is missing", key)
        return default if value is None else value

    def _at(self, key: str) -> str:
        return f"{self.place}.{key}".strip(".")

    def _wrong(self, key: str, wanted: str, value: Any) -> InputError:
        return self.fault(f"must be {wanted}, not {reprlib.repr(value)}", key)
