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
    """One factor, or one for each axis."""
    rotate: Vector | None = None
    """Degrees about X, then Y, then Z."""
    translate: Vector | None = None
    """A move, after scaling and turning."""
    matrix: Transform | None = None
    """Object-to-world, in place of scale, rotate and translate."""


class CameraKey(Key):
    position: Vector | None = None
    """Where it stands."""
    target: Vector | None = None
    """The point looked at."""
    up: Direction | None = None
    """The way that its top points."""
    pose: Pose | None = None
    """Camera-to-world, looking down -Z."""
    extrinsics: Pose | None = None
    """World-to-camera in OpenCV's convention: +Z forward, +Y down."""


class LightKey(Key):
    position: Vector | None = None
    """Where it stands."""
    direction: Direction | None = None
    """The way the light travels."""
    up: Direction | None = None
    """The way that its top points."""
    start: Vector | None = None
    """One end of a line light."""
    end: Vector | None = None
    """Its other end."""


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
