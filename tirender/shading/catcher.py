"""The ground, which darkens what is behind it by the share of its light that shadows take.

It is lit like a white matte surface, but by the light that is blocked, which sums over passes.
"""

from tirender.device import lanes, records
from tirender.device.fastmath import at_least, at_most, dot
from tirender.device.taichi import Lanes, Ref, i32, ti, tm
from tirender.shading import lights
from tirender.stage.parts import GROUND_ID


@ti.func
def catches(part: Ref) -> i32:
    return part.object_id == GROUND_ID


@ti.func
def invert(visible: Ref) -> None:
    for lane in range(lanes.WIDTH):
        visible[:, lane] = 1 - visible[:, lane]


@ti.func
def darkness(lamps: Ref, ambient: tm.vec3, surface: Ref, blocked: Ref) -> Lanes:
    """The blocked light as a share of all that would arrive. `lamps`' rows start with a Light."""
    luminance = tm.vec3(0.2126, 0.7152, 0.0722)
    whole, beams = lanes.Floats(0.0), lights.no_beams()
    for index in range(lamps.shape[0]):
        light = records.read(lights.Light, lamps, index)
        lights.from_middle(light, surface.position, beams)
        for lane in range(lanes.WIDTH):
            cosine = at_least(dot(surface.face_normal[:, lane], beams.toward[:, lane]), 0.0)
            whole[lane] += dot(light.color, luminance) * beams.strength[lane] * cosine
    for lane in range(lanes.WIDTH):
        total = whole[lane] + dot(ambient, luminance) + 1e-20
        whole[lane] = at_most(dot(blocked[:, lane], luminance) / total, 1.0)
    return whole
