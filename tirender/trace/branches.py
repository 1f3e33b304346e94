"""Whitted's tree of rays, kept on a small stack in each lane.

From a surface one ray turns back and one goes on: refracted, or straight through what the surface
does not cover. Following both adds no noise. A faint one is followed only now and then, and when
the stack is full only one is, each weighted to make up for it, which adds no bias.
"""

from typing import Any

from tirender.bvh.traverse import ENDLESS, IDLE
from tirender.device import lanes
from tirender.device.fastmath import TINY, dot, unit
from tirender.device.taichi import Lanes, Ref, f32, i32, ti, tm
from tirender.shading import reflection, samplers, scatter
from tirender.shading.materials import PBR, ROUGHNESS

# What a ray has been through decides what it sees if it escapes.
STRAIGHT, SCATTERED, GLOSS = range(3)

_DEPTH = 4
_FAINT = 0.01  # of a sample's light
_NEGLIGIBLE = 1e-5
_MOST_FORKS = 12  # in one sample, which bounds a launch's work when the weights do not fall
_HEAVIEST = 1e9
_BLUR = 0.5  # of a lobe's width: an escaping ray sees that much of it, or a sun would be all noise
_BLIND = 1e-20  # a ray's length that reaches nothing

_Ray: Any = ti.types.vector(13, f32)  # origin, direction, weight, travelled, near and blur


@ti.func
def no_branches() -> Lanes:
    return ti.Struct(
        rays=ti.types.matrix(_Ray.n, _DEPTH * lanes.WIDTH, f32)(0),
        marks=ti.types.matrix(3, _DEPTH * lanes.WIDTH, i32)(0),  # triangle left, bounces and kind
        size=lanes.Ints(0),
        forks=lanes.Ints(0),
    )


@ti.func
def grow(job: Ref, packet: Ref, purpose: i32, scatters: i32, hits: Ref, branches: Ref) -> None:
    """Put off the rays that leave the surfaces that were hit."""
    facets, choices = hits.surface.normal, lanes.Vec2s(0.0)
    for draw in range(ti.select(scatters and hits.part.material.paint[ROUGHNESS] > 0, 2, 1)):
        columns = ti.select(draw, job.sampler.columns, 1)
        points = samplers.square(job.sampler, packet.draws, purpose + draw, columns)
        if draw == 0:
            choices = points
        else:
            for lane in range(lanes.WIDTH):
                to_eye = unit(-packet.rays.direction[:, lane])
                roughness = hits.surface.paint[ROUGHNESS, lane]
                facets[:, lane] = scatter.facet(facets[:, lane], to_eye, roughness, points[:, lane])

    ways, weights = lanes.CornerVec3s(0.0), lanes.CornerVec4s(0.0)  # back, and then onward
    straight, is_pbr = lanes.Ints(0), hits.part.material.kind == PBR
    for lane in range(lanes.WIDTH):
        to_eye, outward = unit(-packet.rays.direction[:, lane]), hits.surface.face_normal[:, lane]
        entering = dot(hits.triangles.face_normal[:, lane], outward) * hits.handedness > 0
        normal = ti.select(dot(facets[:, lane], to_eye) > 0, facets[:, lane], outward)
        mirrored, back, bent, through = scatter.split(
            hits.part.material, hits.surface, lane, normal, to_eye, entering
        )
        ways[:, lane] = scatter.toward_side(mirrored, outward)
        ways[:, lane + lanes.WIDTH] = scatter.toward_side(bent, -outward)
        opacity = reflection.opacity(hits.part.material, hits.surface, lane)
        spent = packet.bounces[lane] >= job.bounces + is_pbr
        back *= ti.select(spent, 0.0, opacity * scatters)
        through *= ti.select(spent & (not is_pbr), 0.0, opacity * scatters)
        onward, straight[lane] = _go_on(through, 1 - opacity, is_pbr, choices[0, lane])
        weights[:, lane] = packet.weight[:, lane] * tm.vec4(back, 0)
        weights[:, lane + lanes.WIDTH] = packet.weight[:, lane] * onward
    for lane in range(lanes.WIDTH):
        if hits.taken[lane]:
            least = ti.select(is_pbr, _FAINT, _NEGLIGIBLE)  # every pbr surface reflects a little
            gains = _gains(lane, weights, choices[1, lane], least, branches)
            # The stronger goes first and so waits longer, since the weaker one's tree ends sooner.
            stronger = weights[:3, lane].sum() < weights[:3, lane + lanes.WIDTH].sum()
            for turn in range(2):
                side = turn ^ ti.select(stronger, 1, 0)
                if gains[side] > 0:
                    column = lane + side * lanes.WIDTH
                    weight = ti.min(weights[:, column] * gains[side], _HEAVIEST)
                    way = ways[:, column]
                    _push(lane, side, straight[lane], way, weight, packet, hits, branches)


@ti.func
def _go_on(through: tm.vec3, uncovered: f32, thin: i32, choice: f32) -> Lanes:
    """The onward ray's weight, and whether it is straight. If it could also bend, one is chosen."""
    bent = ti.select(thin, 0.0, dot(through, tm.vec3(1 / 3)))
    total = bent + uncovered
    straight = choice * total >= bent
    weight = ti.select(straight, tm.vec4(total), tm.vec4(through * (total / (bent + TINY)), 0))
    return weight + tm.vec4(ti.select(thin, through, 0.0), 0), ti.select(straight, 1, 0)


@ti.func
def _gains(lane: i32, weights: Ref, choice: f32, least: f32, branches: Ref) -> tm.vec2:
    """What each of a lane's two rays is multiplied by; 0 for one that is dropped.

    Their sum stays as it is, unless it is below `least`.
    """
    sizes = tm.vec2(weights[:3, lane].sum(), weights[:3, lane + lanes.WIDTH].sum()) * (1 / 3)
    total, kept = sizes.sum(), tm.vec2(0)
    room = branches.size[lane] + 2 <= _DEPTH and branches.forks[lane] < _MOST_FORKS
    if room and total > 2 * _FAINT:
        weak = ti.select(choice * _FAINT < sizes.min(), ti.max(sizes.min(), _FAINT), 0.0)
        kept = ti.select(
            sizes.x < sizes.y, tm.vec2(weak, total - weak), tm.vec2(total - weak, weak)
        )
        branches.forks[lane] += weak > 0
    else:
        whole = ti.max(total, least)
        kept.x = ti.select(choice * whole < sizes.x, whole, 0.0)
        kept.y = ti.select(choice * whole < total, whole - kept.x, 0.0)
    return kept / (sizes + TINY)


@ti.func
def _push(
    lane: i32,
    side: i32,
    straight: i32,
    way: tm.vec3,
    weight: tm.vec4,
    packet: Ref,
    hits: Ref,
    branches: Ref,
) -> None:
    slot = lane + branches.size[lane] * lanes.WIDTH
    branches.size[lane] += 1
    travelled, blur = packet.rays.travelled[lane], packet.blur[lane]
    if side and straight:  # it is the same ray, from where it left off
        ray = packet.rays.origin[:, lane], packet.rays.direction[:, lane]
        branches.rays[:, slot] = _Ray(*ray, weight, travelled, packet.query.far[lane], blur)
        branches.marks[:, slot] = tm.ivec3(hits.id[lane], packet.bounces[lane], packet.kind[lane])
    else:
        step = hits.surface.face_normal[:, lane] * (hits.clear[lane] * (1 - 2 * side))
        travelled += hits.surface.distance[lane]
        blur = ti.max(blur, _BLUR * hits.surface.paint[ROUGHNESS, lane] ** 2)
        origin = hits.surface.position[:, lane] + step
        branches.rays[:, slot] = _Ray(origin, way, weight, travelled, 0.0, blur)
        kind = ti.select(hits.part.material.kind == PBR, GLOSS, SCATTERED)
        branches.marks[:, slot] = tm.ivec3(hits.id[lane], packet.bounces[lane] + 1, kind)


@ti.func
def follow(job: Ref, branches: Ref, packet: Ref) -> i32:
    """Give each lane the last ray that it put off. Returns whether any had one."""
    any_left = lanes.greatest(branches.size)
    if any_left:
        for lane in range(lanes.WIDTH):
            packet.query.near[lane], packet.query.far[lane] = 0, IDLE
            if branches.size[lane]:
                branches.size[lane] -= 1
                slot = lane + branches.size[lane] * lanes.WIDTH
                ray = branches.rays[:, slot]
                packet.rays.origin[:, lane], packet.rays.direction[:, lane] = ray[:3], ray[3:6]
                packet.weight[:, lane], packet.rays.travelled[lane] = ray[6:10], ray[10]
                packet.query.near[lane], packet.blur[lane] = ray[11], ray[12]
                packet.query.leaves[lane], bounces, kind = branches.marks[:, slot]
                packet.bounces[lane], packet.kind[lane] = bounces, kind
                packet.query.from_camera[lane] = kind == STRAIGHT
                # With no bounce left, gloss still shows the environment, as in the rasterizer.
                far = ti.select(bounces > job.bounces, _BLIND, ENDLESS)
                packet.query.far[lane] = ti.select(kind == STRAIGHT, job.lens.far, far)
    return any_left
