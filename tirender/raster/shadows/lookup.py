"""Looking a point up in a light's shadow maps: choosing the map, and biasing the point."""

from typing import Any

import numpy as np

from tirender.device import lanes, records
from tirender.device.fastmath import TINY, at_least, at_most, clamp, dot, times
from tirender.device.taichi import Lanes, Ref, f32, i32, ti, tm
from tirender.raster.shadows import filters, shortcut
from tirender.scene.settings import Settings
from tirender.shading import lights
from tirender.shading.surface import bulge, grazing

AUTO, CONSTANT, SLOPE = range(3)
_STEEPEST = 0.02  # the cosine below which a plane's slope is not followed
_MOST_SLOPE = 10.0  # the tangent at which a slope-scaled bias is clamped
_ROUNDING = 5e-7  # of positions and nearnesses, relative to their size


@ti.dataclass
class Lookup:
    filter: filters.Filter
    bias: i32
    amount: f32  # in texels


@ti.dataclass
class Map:
    to_clip: tm.mat4
    from_clip: tm.mat4
    size: tm.ivec2
    first_block: i32
    row_stride: i32
    border: f32  # texels at its edge that serve only as neighbours
    fade: f32  # texels inside that, over which it gives way to the next map
    softness: f32  # a penumbra's radius, per unit of nearness between blocker and receiver, over w
    nearest: f32  # the greatest nearness in it


@ti.dataclass
class ShadowedLight:
    light: lights.Light
    first_map: i32
    end_map: i32
    mask: i32  # with no maps: blocks from a depth to this light's shadow on it, or 0 for none


Maps: Any = records.annotation(Map)
ShadowedLights: Any = records.annotation(ShadowedLight)


def record(settings: Settings) -> np.ndarray:
    reach = 1 + (settings.shadow_filter != "hard") * 1.42 * settings.shadow_radius
    bias, amount = {
        "auto": (AUTO, 1.0),
        "none": (CONSTANT, 0.0),
        "constant": (CONSTANT, 2 * reach),  # enough for light from 27 degrees or higher
        "slope": (SLOPE, reach),
        "backface": (CONSTANT, 0.0),
    }[settings.shadow_bias]
    if settings.shadow_bias_amount is not None and settings.shadow_bias != "none":
        amount = settings.shadow_bias_amount
    return records.one(Lookup, filter=filters.record(settings), bias=bias, amount=amount)


@ti.func
def visibility(lookup: Ref, maps: Ref, lamp: Ref, depth: Ref, spot: Ref, lit_share: Ref) -> Lanes:
    """How much of a light each point sees. The first of its maps that holds the point decides."""
    visible, pending = lanes.Vec3s(1.0), lanes.Floats(1.0)
    for index in range(lamp.first_map, lamp.end_map):
        shadow_map = records.read(Map, maps, index)
        if _may_hold(shadow_map, spot.surface, pending):
            probes, verdict = _project(lookup, shadow_map, spot), shortcut.UNSETTLED
            if lookup.filter.kind != filters.PCSS:
                verdict = shortcut.verdict(shadow_map, depth, probes, lookup.filter.radius)
            lit = lanes.Floats(ti.select(verdict == shortcut.LIT, 1.0, 0.0))
            leaks = verdict == shortcut.DARK and lookup.filter.kind == filters.ESM
            if verdict == shortcut.UNSETTLED or leaks:
                lit = lit_share(lookup.filter, shadow_map, depth, probes, spot)
            for lane in range(lanes.WIDTH):
                share = pending[lane] * probes.inside[lane]
                visible[:, lane] = at_least(visible[:, lane] - share * (1 - lit[lane]), 0.0)
                pending[lane] -= share
    return visible


@ti.func
def _may_hold(shadow_map: Ref, surface: Ref, pending: Ref) -> i32:
    found = 0
    for lane in range(lanes.WIDTH):
        position = surface.position[:, lane]
        clip = times(shadow_map.to_clip, position) + shadow_map.to_clip[:, 3]
        room = at_most(clip.xy, shadow_map.size * clip.w - clip.xy)
        found |= ti.select((at_most(room.x, room.y) > 0) & (pending[lane] > 0), 1, 0)
    return found


@ti.func
def _project(lookup: Ref, shadow_map: Ref, spot: Ref) -> Lanes:
    """Each point's place in the map once it is biased, and how the map measures things there."""
    probes = filters.no_probes()
    to_clip, back = shadow_map.to_clip, shadow_map.from_clip
    for lane in range(lanes.WIDTH):
        position, normal = spot.surface.position[:, lane], spot.surface.face_normal[:, lane]
        w = ti.abs(dot(to_clip[3, :3], position) + to_clip[3, 3])
        # The ways in which a point moves as x, y and nearness grow, over w.
        across, down = back[:3, 0] - back[3, 0] * position, back[:3, 1] - back[3, 1] * position
        toward = back[:3, 2] - back[3, 2] * position
        length = ti.sqrt(dot(toward, toward) + TINY)
        toward *= 1 / length
        texel = tm.vec2(_breadth(across, toward), _breadth(down, toward)) * w + 1e-20
        cosine = dot(normal, toward)
        steepness = ti.select(lookup.bias == AUTO, -1 / (at_least(cosine, _STEEPEST) * length), 0.0)

        position += _bias(lookup, spot, lane, toward, cosine, at_least(texel.x, texel.y))
        clip = times(to_clip, position) + to_clip[:, 3]
        point = clip.xyz * (1 / at_least(clip.w, 1e-20))
        room = at_most(point.xy, shadow_map.size - point.xy) - shadow_map.border
        inside = clamp(at_most(room.x, room.y) * (1 / shadow_map.fade), 0.0, 1.0)
        probes.point[:, lane] = tm.vec3(
            clamp(point.xy, 0.0, shadow_map.size), point.z * (1 + _ROUNDING)
        )
        probes.inside[lane] = ti.select(clip.w > 0, inside, 0.0)
        probes.slope[:, lane] = tm.vec2(dot(normal, across), dot(normal, down)) * steepness
        probes.texel[:, lane], probes.w[lane], probes.depth_unit[lane] = texel, w, length * w
    return probes


@ti.func
def _breadth(step: tm.vec3, toward: tm.vec3) -> f32:
    """The length of a step as the light sees it."""
    aside = step - toward * dot(step, toward)
    return ti.sqrt(dot(aside, aside))


@ti.func
def _bias(lookup: Ref, spot: Ref, lane: i32, toward: tm.vec3, cosine: f32, texel: f32) -> tm.vec3:
    """How far to move a point. `auto` lifts it off its surface; the others, toward the light."""
    normal = spot.surface.face_normal[:, lane]
    rounding = _ROUNDING * dot(ti.abs(spot.surface.position[:, lane]), ti.abs(normal))
    lift = normal * (lookup.amount * texel + rounding)
    lift += bulge(spot.triangles, spot.surface, lane) * grazing(cosine)
    tangent = ti.sqrt(at_least(1 - cosine * cosine, 0.0)) / at_least(cosine, 1e-6)
    scale = ti.select(lookup.bias == SLOPE, 0.25 + at_most(tangent, _MOST_SLOPE), 1.0)
    return ti.select(lookup.bias == AUTO, lift, toward * (lookup.amount * texel * scale))
