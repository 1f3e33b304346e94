"""Lighting a baked part.

The lights are worked out live as usual, but scaled at each point so that together they give the
baked direct light. Live shadows, which only what is not baked casts there, then darken just that.
"""

from tirender.device import lanes, records
from tirender.device.fastmath import TINY, at_least, at_most, dot
from tirender.device.taichi import Lanes, Ref, ti
from tirender.shading import lights, reflection
from tirender.shading.geometry import blend
from tirender.shading.materials import DIRECT, INDIRECT
from tirender.shading.surface import same_side

_MOST = 4.0  # a light's middle may be hidden where the rest of it is not


@ti.func
def scale(lamps: Ref, adds: Ref, spot: Ref, radiance: Ref) -> Lanes:
    """What the lights are multiplied by. If it `adds`, the rest of the baked light goes in too."""
    live, beams = lanes.Vec3s(0.0), lights.no_beams()
    for index in range(lamps.shape[0]):
        light = records.read(lights.Light, lamps, index)
        lights.from_middle(light, spot.surface.position, beams)
        for lane in range(lanes.WIDTH):
            # The bake did not see normal maps, which may so still show.
            normal = blend(spot.triangles.normals, lane, spot.surface.weights[:, lane])
            normal = same_side(normal, spot.surface.face_normal[:, lane])
            cosine = at_least(dot(normal, beams.toward[:, lane]), 0.0)
            live[:, lane] += light.color * (beams.strength[lane] * cosine)
    for lane in range(lanes.WIDTH):
        direct = spot.surface.paint[DIRECT, lane]
        ratio = at_most(direct / (live[:, lane] + TINY), _MOST)
        rest = spot.surface.paint[INDIRECT, lane] + direct - ratio * live[:, lane]
        radiance[:, lane] += reflection.matte(spot.part.material, spot.surface, lane) * rest * adds
        live[:, lane] = ratio
    return live
