"""Keyframes: placements at moments in time."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, PrivateAttr, model_validator

from tirender.scene.table import Table
from tirender.scene.tracks import Track
from tirender.scene.values import Direction, Number, Pose, Scale, Transform, Vector

Interpolation = Literal["linear", "smooth", "step"]


class Key(Table):
    time: Number
    """In seconds."""
    interpolation: Interpolation | None = None
    """How values go from this key to the next; by default as the thing that it moves says."""

    @classmethod
    def _placements(cls) -> list[str]:
        return [name for name in cls.model_fields if name not in Key.model_fields]

    @model_validator(mode="after")
    def _places_something(self) -> Self:
        if not self._given(*self._placements()):
            raise ValueError(f"has only a time; add one of {', '.join(self._placements())}")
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
        for name in key._given(*key._placements()):
            if (name, key.time) in seen:
                raise ValueError(f"{name} is given twice at time {key.time:g}; remove one")
            seen.add((name, key.time))
    return sorted(keys, key=lambda key: key.time)


ObjectKeys = Annotated[list[ObjectKey], AfterValidator(_in_order)]
CameraKeys = Annotated[list[CameraKey], AfterValidator(_in_order)]
LightKeys = Annotated[list[LightKey], AfterValidator(_in_order)]


class Keyed(Table):
    """A table with `keys`. What they place need not be repeated outside them."""

    interpolation: Interpolation = "linear"
    """Between keys: at an even pace, easing out of one and into the next, or all at the next."""
    _track: Track | None = PrivateAttr(default=None)

    @model_validator(mode="wrap")
    @classmethod
    def _keep_track(cls, table: Any, check: Any) -> Any:
        checked = check(table)
        if isinstance(table, Keyed):
            checked._track = table._track
        return checked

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


_PLACEMENTS = {name for kind in (ObjectKey, CameraKey, LightKey) for name in kind._placements()}
