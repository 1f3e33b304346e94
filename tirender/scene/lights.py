"""Lights. A white matte surface that faces one of intensity 1, from distance 1, shows 1."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, ValidationInfo, WrapValidator, model_validator

from tirender.errors import suggest
from tirender.scene.keys import Keyed, LightKeys
from tirender.scene.values import (
    Color,
    Direction,
    NotNegative,
    Number,
    Positive,
    Switch,
    Vector,
    Weights,
    array,
    wrong,
)


class _Light(Keyed):
    color: Color = (1.0, 1.0, 1.0)
    """Multiplies the intensity."""
    intensity: NotNegative = 1.0
    """What a white matte surface that faces it shows, from a distance of 1."""
    cast_shadows: Switch = True
    """Whether objects block it."""
    follow_camera: Switch = False
    """Whether positions and directions are in the camera's frame, as for a headlight."""
    keys: LightKeys | None = None
    """Its placements at moments in time."""


class _LocalLight(_Light):
    attenuation: Weights = (0.0, 0.0, 1.0)
    """The constant, linear and quadratic terms of what the light is divided by."""
    range: Positive | None = None
    """The distance at which the light has faded to nothing."""


class DirectionalLight(_Light):
    """A light so far away that its rays are parallel."""

    type: Literal["directional"] = "directional"
    direction: Direction
    """The way the light travels."""
    angle: Annotated[Number, Field(ge=0, le=180)] = 0.0
    """The angular diameter of its disc, in degrees. The sun's is about 0.5."""


class PointLight(_LocalLight):
    """A light that shines equally in all directions."""

    type: Literal["point"] = "point"
    position: Vector
    """Where its middle is."""
    radius: NotNegative = 0.0
    """Above 0, its shadows are soft."""


class SpotLight(_LocalLight):
    """A point light confined to a cone. Its angles are in degrees from the axis."""

    type: Literal["spot"] = "spot"
    position: Vector
    """Where its middle is."""
    direction: Direction
    """The way that it faces."""
    inner_angle: Annotated[Number, Field(ge=0, le=180)] | None = None
    """Where the light starts to fade; by default three quarters of the outer angle."""
    outer_angle: Annotated[Number, Field(gt=0, le=180)] = 45.0
    """Where the light ends."""
    radius: NotNegative = 0.0
    """Above 0, its shadows are soft."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if (self.inner_angle or 0) > self.outer_angle:
            raise ValueError(f"inner_angle must not exceed outer_angle ({self.outer_angle:g})")
        return self


def _sides(value: Any) -> list[float]:
    return array(value, "a width and a height", (2,)).tolist()


class RectangleLight(_LocalLight):
    """A glowing panel that shines from one side. Its radiance is pi * intensity / area."""

    type: Literal["rectangle"] = "rectangle"
    position: Vector
    """Where its middle is."""
    direction: Direction
    """The way that it faces."""
    size: Annotated[tuple[NotNegative, NotNegative], BeforeValidator(_sides)] = (1.0, 1.0)
    """Its width and height."""
    up: Direction | None = None
    """The way its height runs; by default as near to +Y as can be, with the width along X."""


class LineLight(_LocalLight):
    """A point light that is spread evenly along a line."""

    type: Literal["line"] = "line"
    start: Vector
    """One end."""
    end: Vector
    """The other end."""


AnyLight = DirectionalLight | PointLight | SpotLight | RectangleLight | LineLight
_KINDS = {kind.model_fields["type"].default: kind for kind in get_args(AnyLight)}


def _by_type(value: Any, _: Any, info: ValidationInfo) -> AnyLight:
    """Check a light as the one kind that it names, so that a fault is reported once."""
    if not isinstance(value, Mapping | AnyLight):
        raise wrong("a table of keys", value)
    name = value.get("type") if isinstance(value, Mapping) else value.type
    if name is None:
        raise ValueError(f"a light needs a type; add one of {', '.join(_KINDS)}")
    if str(name) not in _KINDS:
        raise ValueError(f"unknown type {name!r}; {suggest(name, _KINDS)}")
    return _KINDS[name].model_validate(value, context=info.context)


Light = Annotated[AnyLight, WrapValidator(_by_type)]
