"""Lights, and how much of each arrives at a point."""

from typing import Any

import numpy as np

from tirender.device import lanes, records
from tirender.device.fastmath import TINY, at_most, clamp, dot
from tirender.device.taichi import Lanes, Ref, f32, i32, ti, tm
from tirender.stage.lighting import Lamp

_BRIGHTEST = 1e15  # with _LEAST_DIVISOR, keeps a light that touches a surface finite
_LEAST_DIVISOR = 1e-20

POINT, BALL, LINE, RECTANGLE, DOME, GLINTS = range(6)
_SHAPES = ("point", "ball", "line", "rectangle", "dome", "glints")


@ti.dataclass
class Light:
    position: tm.vec3  # or the direction toward it, if it is not local
    local: f32
    color: tm.vec3
    terms: tm.vec2  # factors for diffuse and specular light
    attenuation: tm.vec3
    per_range: f32  # 1 over the square of its range
    axis: tm.vec3
    cone: tm.vec2  # a scale and an offset that take the cosines of a spot's rim to between 0 and 1
    casts_shadows: i32
    shape: i32
    radius: f32
    width: tm.vec3  # a line's length, or a rectangle's sides
    height: tm.vec3


def table(lamps: list[Lamp]) -> np.ndarray:
    return records.table_of(Light, [_members(lamp) for lamp in lamps])


def _members(lamp: Lamp) -> dict[str, Any]:
    # A rectangle dims with the cosine itself.
    cone = np.array([1.0, 0.0] if lamp.shape == "rectangle" else [0.0, 1.0])
    if lamp.cone is not None:
        inner, outer = np.cos(lamp.cone)
        cone = np.array([1, -outer]) / max(inner - outer, 1e-6)
    return {
        "position": -lamp.direction if lamp.position is None else lamp.position,
        "local": lamp.position is not None,
        "color": np.minimum(lamp.color, _BRIGHTEST),
        "terms": lamp.terms,
        "attenuation": lamp.attenuation,
        "per_range": max(lamp.range, 1e-9) ** -2,
        "axis": lamp.direction,
        "cone": cone,
        "casts_shadows": lamp.casts_shadows,
        "shape": _SHAPES.index(lamp.shape),
        "radius": lamp.radius,
        "width": lamp.sides[0],
        "height": lamp.sides[1],
    }


@ti.func
def no_beams() -> Lanes:
    """Room for light on its way to each lane's point."""
    return ti.Struct(
        toward=lanes.Vec3s(0.0),  # a unit vector
        distance=lanes.Floats(0.0),
        strength=lanes.Floats(0.0),  # the share of the light's colour that arrives
    )


@ti.func
def from_middle(light: Ref, positions: Ref, beams: Ref) -> None:
    """As if the light had no size, which is how it looks from afar."""
    if light.local > 0:
        for lane in range(lanes.WIDTH):
            beam = arriving(light, light.position - positions[:, lane])
            beams.toward[:, lane], beams.distance[lane], beams.strength[lane] = beam
    else:
        for lane in range(lanes.WIDTH):
            beams.toward[:, lane], beams.distance[lane], beams.strength[lane] = light.position, 1, 1


@ti.func
def arriving(light: Ref, offset: tm.vec3) -> Any:
    """The direction, distance and strength of all of a light, if it came from one offset."""
    squared = dot(offset, offset) + TINY
    inverse = ti.rsqrt(squared)
    toward, distance = offset * inverse, squared * inverse
    divisor = dot(light.attenuation, tm.vec3(1, distance, squared)) + _LEAST_DIVISOR
    spot = clamp(light.cone[1] - light.cone[0] * dot(toward, light.axis), 0.0, 1.0)
    falloff = spot * ti.select(light.shape == RECTANGLE, 1.0, spot * (3 - 2 * spot))
    reach = at_most(squared * light.per_range, 1.0)
    return toward, distance, falloff * (1 - reach * reach) / divisor
