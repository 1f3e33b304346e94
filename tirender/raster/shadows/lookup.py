"""Percentage-closer filtering of shadow maps, with a bias that needs no tuning.

A point is lifted off its surface by a texel, and each tap is compared with the surface's own plane
at that tap. So no surface shadows itself, and a shadow still touches its caster's foot.
"""

from typing import Any

from tirender.device import lanes, records
from tirender.device.fastmath import TINY, at_least, at_most, clamp, dot, times
from tirender.device.taichi import Lanes, Ref, f32, i32, ti, tm
from tirender.shading.surface import bulge, grazing

TAPS = 4  # along each side
BORDER = TAPS // 2  # texels at a map's edge that only serve as neighbours
STEPS = 6 * TAPS * TAPS  # loop turns for each map, at most
_OFFSET = 1.0  # along the normal, in texels
_STEEPEST = 0.02  # the cosine below which a plane's slope is not followed
_ROUNDING = 5e-7  # of positions and nearnesses, relative to their size


@ti.dataclass
class Map:
    to_clip: tm.mat4
    from_clip: tm.mat4
    texel: f32  # its side, where w is 1
    size: tm.ivec2
    first_block: i32
    row_stride: i32


Maps: Any = records.annotation(Map)


@ti.func
def visibility(maps: Ref, first: i32, end: i32, depth: Ref, triangles: Ref, surface: Ref) -> Lanes:
    """How much of a light each point sees. The first of its maps that holds the point decides."""
    visible, pending = lanes.Vec3s(1.0), lanes.Ints(1)
    for index in range(first, end):
        shadow_map = records.read(Map, maps, index)
        if _may_hold(shadow_map, surface, pending):
            probes = _project(shadow_map, triangles, surface)
            lit = _filter(shadow_map, depth, probes)
            for lane in range(lanes.WIDTH):
                decides = pending[lane] & probes.inside[lane]
                visible[:, lane] = ti.select(decides, lit[lane], visible[:, lane])
                pending[lane] -= decides
    return visible


@ti.func
def _may_hold(shadow_map: Ref, surface: Ref, pending: Ref) -> i32:
    found = 0
    for lane in range(lanes.WIDTH):
        position = surface.position[:, lane]
        clip = times(shadow_map.to_clip, position) + shadow_map.to_clip[:, 3]
        room = at_most(clip.xy, shadow_map.size * clip.w - clip.xy)
        found |= ti.select(at_most(room.x, room.y) > 0, pending[lane], 0)
    return found


@ti.func
def _project(shadow_map: Ref, triangles: Ref, surface: Ref) -> Lanes:
    """Each point's place and nearness in the map, and the slope of its plane there."""
    probes = ti.Struct(point=lanes.Vec3s(0.0), slope=lanes.Vec2s(0.0), inside=lanes.Ints(0))
    to_clip, back = shadow_map.to_clip, shadow_map.from_clip
    for lane in range(lanes.WIDTH):
        position, normal = surface.position[:, lane], surface.face_normal[:, lane]
        # The ways in which a point moves as x, y and nearness grow.
        across, down = back[:3, 0] - back[3, 0] * position, back[:3, 1] - back[3, 1] * position
        toward = back[:3, 2] - back[3, 2] * position
        length = ti.sqrt(dot(toward, toward) + TINY)
        cosine = dot(normal, toward) / length
        steepness = -1 / (at_least(cosine, _STEEPEST) * length)
        probes.slope[:, lane] = tm.vec2(dot(normal, across), dot(normal, down)) * steepness

        texel = shadow_map.texel * ti.abs(dot(to_clip[3, :3], position) + to_clip[3, 3])
        rounding = _ROUNDING * dot(ti.abs(position), ti.abs(normal))
        position += normal * (_OFFSET * texel + rounding)
        position += bulge(triangles, surface, lane) * grazing(cosine)
        clip = times(to_clip, position) + to_clip[:, 3]
        point = clip.xyz * (1 / at_least(clip.w, 1e-20))
        place = clamp(point.xy, BORDER, shadow_map.size - BORDER)
        probes.point[:, lane] = tm.vec3(place, point.z * (1 + _ROUNDING))
        probes.inside[lane] = (clip.w > 0) & (place.x == point.x) & (place.y == point.y)
    return probes


@ti.func
def _filter(shadow_map: Ref, depth: Ref, probes: Ref) -> Lanes:
    """The lit share of a square three texels wide about each point."""
    steps, places = lanes.Vec2s(0.0), lanes.IVec2s(0)
    for lane in range(lanes.WIDTH):
        places[:, lane] = ti.cast(probes.point[:2, lane] + (0.5 - BORDER), i32)
        steps[:, lane] = places[:, lane] + 0.5 - probes.point[:2, lane]
    lit, indices, stored = lanes.Floats(0.0), lanes.Ints(0), lanes.Floats(0.0)
    for tap in range(TAPS * TAPS):
        shift = tm.ivec2(tap % TAPS, tap // TAPS)
        for lane in range(lanes.WIDTH):
            indices[lane] = lanes.index_of(places[:, lane] + shift, shadow_map.row_stride)
        for lane in range(lanes.WIDTH):
            if lanes.one_by_one(indices[lane]):
                break
            block, within = lanes.split(indices[lane])
            stored[lane] = ti.bit_cast(depth[shadow_map.first_block + block][within], f32)
        for lane in range(lanes.WIDTH):
            step = steps[:, lane] + shift
            weight = at_most(BORDER - ti.abs(step), 1.0)
            # Where the plane falls away from the light, a curved surface may not.
            rise = at_least(probes.slope[0, lane] * step.x + probes.slope[1, lane] * step.y, 0.0)
            sees = probes.point[2, lane] + rise >= stored[lane]
            lit[lane] += ti.select(sees, weight.x * weight.y * (TAPS - 1) ** -2, 0.0)
    return lit
