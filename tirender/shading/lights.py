"""Lights, and how much of each arrives at a point."""

from typing import Any

import numpy as np

from tirender.device import records
from tirender.device.fastmath import TINY, clamp, dot
from tirender.device.taichi import Lanes, Ref, f32, ti, tm
from tirender.stage.lighting import Lamp

_BRIGHTEST = 1e15  # with _LEAST_DIVISOR, keeps a light that touches a surface finite
_LEAST_DIVISOR = 1e-20


@ti.dataclass
class Light:
    position: tm.vec3  # or the direction toward it, if it is not local
    local: f32
    color: tm.vec3
    attenuation: tm.vec3
    axis: tm.vec3
    cone: tm.vec2  # a scale and an offset that take the cosines of a spot's rim to between 0 and 1


def table(lamps: list[Lamp]) -> np.ndarray:
    return records.table_of(Light, [_members(lamp) for lamp in lamps])


def _members(lamp: Lamp) -> dict[str, Any]:
    cone = np.array([0.0, 1.0])
    if lamp.cone is not None:
        inner, outer = np.cos(lamp.cone)
        cone = np.array([1, -outer]) / max(inner - outer, 1e-6)
    return {
        "position": -lamp.direction if lamp.position is None else lamp.position,
        "local": lamp.position is not None,
        "color": np.minimum(lamp.color, _BRIGHTEST),
        "attenuation": lamp.attenuation,
        "axis": lamp.direction,
        "cone": cone,
    }


@ti.func
def incidence(light: Ref, position: tm.vec3) -> Lanes:
    """The unit vector toward a light, and the share of its colour that arrives."""
    offset = light.position - position * light.local
    squared = dot(offset, offset) + TINY
    inverse = ti.rsqrt(squared)
    toward = offset * inverse
    divisor = dot(light.attenuation, tm.vec3(1, squared * inverse, squared))
    spot = clamp(light.cone[1] - light.cone[0] * dot(toward, light.axis), 0.0, 1.0)
    return toward, spot * spot * (3 - 2 * spot) / (divisor + _LEAST_DIVISOR)
