"""Keyframes: placements at moments in time."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, model_validator

from tirender.scene.table import Table
from tirender.scene.values import Direction, Number, Pose, Scale, Transform, Vector


class Key(Table):
    time: Number
    """In seconds."""

    @model_validator(mode="after")
    def _places_something(self) -> Self:
        if not self._given(*(names := [k for k in type(self).model_fields if k != "time"])):
            raise ValueError(f"has only a time; add one of {', '.join(names)}")
        return self


class ObjectKey(Key):
    scale: Scale | None = None
    rotate: Vector | None = None
    translate: Vector | None = None
    matrix: Transform | None = None


class CameraKey(Key):
    position: Vector | None = None
    target: Vector | None = None
    up: Direction | None = None
    pose: Pose | None = None
    extrinsics: Pose | None = None


class LightKey(Key):
    position: Vector | None = None
    direction: Direction | None = None
    up: Direction | None = None
    start: Vector | None = None
    end: Vector | None = None


def _in_order(keys: list[Key]) -> list[Key]:
    seen = set()
    for key in keys:
        for name in key._given(*type(key).model_fields)[1:]:
            if (name, key.time) in seen:
                raise ValueError(f"{name} is given twice at time {key.time:g}; remove one")
            seen.add((name, key.time))
    return sorted(keys, key=lambda key: key.time)


ObjectKeys = Annotated[list[ObjectKey], AfterValidator(_in_order)]
CameraKeys = Annotated[list[CameraKey], AfterValidator(_in_order)]
LightKeys = Annotated[list[LightKey], AfterValidator(_in_order)]


class Keyed(Table):
    """A table with `keys`. What they place need not be repeated outside them."""

    @model_validator(mode="before")
    @classmethod
    def _placed_by_keys(cls, table: Any) -> Any:
        if not isinstance(table, Mapping) or not isinstance(table.get("keys"), list | tuple):
            return table
        # With the keyed values in the table, its own checks find those that conflict.
        filled = dict(table)
        for index, key in enumerate(table["keys"]):
            values = vars(key) if isinstance(key, Key) else key if isinstance(key, Mapping) else {}
            for name, value in values.items():
                if name in _PLACEMENTS and value is not None and filled.get(name) is None:
                    if name not in cls.model_fields:
                        raise ValueError(f"keys[{index}]: this has no {name}; remove it")
                    filled[name] = value
        return filled


_PLACEMENTS = {*ObjectKey.model_fields, *CameraKey.model_fields, *LightKey.model_fields} - {"time"}
