"""Whitted's tree of rays, kept on a small stack in each lane.

A surface that both reflects and refracts follows both rays, which adds no noise. Once one is
faint, or the stack is full, one is chosen at random and weighted for both, which adds no bias.
"""

from tirender.bvh.traverse import ENDLESS, IDLE
from tirender.device import lanes
from tirender.device.fastmath import TINY, dot, unit
from tirender.device.taichi import Lanes, Ref, f32, i32, ti, tm
from tirender.shading import samplers, scatter

_DEPTH = 4
_FAINT = 0.02  # of a sample's light: a weaker ray is not worth a branch of its own
_NEGLIGIBLE = 1e-5
_MOST_FORKS = 12  # in one sample, which bounds a launch's work when the weights do not fall
_HEAVIEST = 1e9


@ti.func
def no_branches() -> Lanes:
    return ti.Struct(
        rays=ti.types.matrix(10, _DEPTH * lanes.WIDTH, f32)(
            0
        ),  # origin, direction, weight, travelled
        marks=ti.types.matrix(2, _DEPTH * lanes.WIDTH, i32)(0),  # the triangle left, and bounces
        size=lanes.Ints(0),
        forks=lanes.Ints(0),
    )


@ti.func
def grow(job: Ref, packet: Ref, purpose: i32, hits: Ref, branches: Ref) -> None:
    """Put off the rays that leave the surfaces that were hit."""
    facets = hits.surface.normal
    choices = lanes.Vec2s(0.0)
    for draw in range(ti.select(hits.part.material.roughness > 0, 2, 1)):
        columns = ti.select(draw, job.sampler.columns, 1)
        points = samplers.square(job.sampler, packet.draws, purpose + draw, columns)
        if draw == 0:
            choices = points
        else:
            for lane in range(lanes.WIDTH):
                to_eye = unit(-packet.rays.direction[:, lane])
                facets[:, lane] = scatter.facet(
                    facets[:, lane], to_eye, hits.part.material.roughness, points[:, lane]
                )

    ways, weights = lanes.CornerVec3s(0.0), lanes.CornerVec3s(0.0)  # reflected, and then refracted
    for lane in range(lanes.WIDTH):
        to_eye, outward = unit(-packet.rays.direction[:, lane]), hits.surface.face_normal[:, lane]
        entering = dot(hits.triangles.face_normal[:, lane], outward) * hits.handedness > 0
        normal = ti.select(dot(facets[:, lane], to_eye) > 0, facets[:, lane], outward)
        mirrored, back, bent, through = scatter.split(hits.part.material, normal, to_eye, entering)
        ways[:, lane] = scatter.toward_side(mirrored, outward)
        ways[:, lane + lanes.WIDTH] = scatter.toward_side(bent, -outward)
        weights[:, lane] = packet.weight[:, lane] * back
        weights[:, lane + lanes.WIDTH] = packet.weight[:, lane] * through
    for lane in range(lanes.WIDTH):
        if hits.taken[lane] and packet.bounces[lane] < job.bounces:
            _push(lane, ways, weights, choices[1, lane], packet, hits, branches)


@ti.func
def _push(
    lane: i32, ways: Ref, weights: Ref, choice: f32, packet: Ref, hits: Ref, branches: Ref
) -> None:
    ones = tm.vec3(1 / 3)
    sizes = tm.vec2(dot(weights[:, lane], ones), dot(weights[:, lane + lanes.WIDTH], ones))
    room = branches.size[lane] + 2 <= _DEPTH and branches.forks[lane] < _MOST_FORKS
    # The stronger goes first and so waits longer, since the weaker one's tree ends sooner.
    side, count, gain = ti.select(sizes[0] > sizes[1], 0, 1), 2, 1.0
    if not room or ti.min(sizes[0], sizes[1]) < _FAINT:
        total = sizes[0] + sizes[1]
        side, count = (
            ti.select(choice * total < sizes[0], 0, 1),
            ti.select(total > _NEGLIGIBLE, 1, 0),
        )
        gain = total / (sizes[side] + TINY)
    branches.forks[lane] += count >> 1
    for _ in range(count):
        column, slot = lane + side * lanes.WIDTH, lane + branches.size[lane] * lanes.WIDTH
        step = hits.surface.face_normal[:, lane] * (hits.clear[lane] * (1 - 2 * side))
        branches.rays[:3, slot] = hits.surface.position[:, lane] + step
        branches.rays[3:6, slot] = ways[:, column]
        branches.rays[6:9, slot] = ti.min(weights[:, column] * gain, _HEAVIEST)
        branches.rays[9, slot] = packet.rays.travelled[lane] + hits.surface.distance[lane]
        branches.marks[:, slot] = tm.ivec2(hits.id[lane], packet.bounces[lane] + 1)
        branches.size[lane] += 1
        side = 1 - side


@ti.func
def follow(branches: Ref, packet: Ref) -> i32:
    """Give each lane the last ray that it put off. Returns whether any had one."""
    any_left = lanes.greatest(branches.size)
    if any_left:
        for lane in range(lanes.WIDTH):
            packet.query.near[lane], packet.query.far[lane] = 0, IDLE
            if branches.size[lane]:
                branches.size[lane] -= 1
                slot = lane + branches.size[lane] * lanes.WIDTH
                packet.rays.origin[:, lane] = branches.rays[:3, slot]
                packet.rays.direction[:, lane] = branches.rays[3:6, slot]
                packet.weight[:, lane] = branches.rays[6:9, slot]
                packet.rays.travelled[lane] = branches.rays[9, slot]
                packet.query.leaves[lane], packet.bounces[lane] = branches.marks[:, slot]
                packet.query.far[lane] = ENDLESS
    return any_left
