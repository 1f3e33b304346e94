"""The ray tracer's kernel: some samples of each pixel of some blocks, added to the film."""

from typing import Any

from tirender.bvh import shadow, traverse
from tirender.bvh.poses import Poses
from tirender.bvh.trees import Nodes, TreeArrays, Triangles
from tirender.device import lanes, records
from tirender.device.fastmath import unit
from tirender.device.taichi import Array, Lanes, Ref, Void, f32, i32, ti, tm
from tirender.film import exposure
from tirender.shading import (
    catcher,
    environment,
    lights,
    paint,
    pbr,
    reflection,
    samplers,
    surface,
)
from tirender.shading.geometry import Faces, Paint, Parts, SceneArrays, Vertices
from tirender.shading.materials import PBR, ROUGHNESS
from tirender.trace import branches, direct, hits, lens, packets

# What samples are drawn for. Each later ray of a sample has purposes of its own.
_SCATTERING, _LIGHTS = packets.PURPOSES, packets.PURPOSES + 2
_PURPOSES_PER_RAY = 100_003


@records.extending(packets.Job)
class Job:
    first_light: i32  # the launch that starts from 0 also adds all that is not from a light
    end_light: i32


Jobs: Any = records.annotation(Job)
Lights: Any = records.annotation(lights.Light)


@ti.kernel
def trace(
    first_block: i32,
    end_block: i32,
    first_sample: i32,
    samples: i32,
    jobs: Jobs,
    vertices: Vertices,
    faces: Faces,
    attributes: Paint,
    texels: Array,
    parts: Parts,
    top: Nodes,
    nodes: Nodes,
    triangles: Triangles,
    poses: Poses,
    lamps: Lights,
    sums: Ref,
) -> Void:
    scene = ti.static(SceneArrays(vertices, faces, attributes, texels, parts))
    trees = ti.static(TreeArrays(top, nodes, triangles, poses))
    ti.loop_config(block_dim=lanes.BLOCK_DIM)
    for thread in range(lanes.threads(end_block - first_block)):
        if (index := first_block + thread) >= end_block:
            continue
        job = records.read(Job, jobs, 0)
        block, total = lanes.nth_block(index, job.size), lanes.Vec4s(0.0)
        packet, found, waiting = _no_packet(), shadow.no_hits(), branches.no_branches()
        for number in range(samples):
            packets.deal(job, block, number * lanes.WIDTH, first_sample, samples, packet)
            packets.shoot(job, trees, packet)
            seen = _radiance(job, scene, trees, lamps, packet, found, waiting)
            packets.gather(packet, seen, total)
        exposure.add(job.size, sums, block, total, ti.select(job.first_light == 0, samples, 0))


@ti.func
def _no_packet() -> Lanes:
    return ti.Struct(
        owner=lanes.Ints(0),  # the sample's pixel within the block
        point=lanes.Vec2s(0.0),
        draws=samplers.no_draws(),
        rays=packets.no_rays(),
        query=traverse.no_query(),
        weight=lanes.Vec4s(0.0),  # of its light; and the share of it that is wholly uncovered
        kind=lanes.Ints(0),
        blur=lanes.Floats(0.0),  # the width of the lobe that it stands for
        bounces=lanes.Ints(0),
    )


@ti.func
def _radiance(
    job: Ref, scene: Ref, trees: Ref, lamps: Ref, packet: Ref, found: Ref, waiting: Ref
) -> Lanes:
    """The light along each camera ray, and how much of the background is covered."""
    seen, turn, more, first = lanes.Vec4s(0.0), 0, 1, ti.select(job.first_light == 0, 1.0, 0.0)
    for lane in range(lanes.WIDTH):
        seen[3, lane], waiting.forks[lane] = first, 0
        packet.kind[lane], packet.blur[lane] = branches.STRAIGHT, 0
    while more:
        traverse.search(scene, trees, job.entry, packet.rays, job.lens.cull, packet.query, False)
        escaping = lanes.Floats(0.0)
        for lane in range(lanes.WIDTH):
            missed = (packet.query.id[lane] == 0) & (packet.query.far[lane] > 0)
            escaping[lane] = ti.select(missed, first, 0.0)
        while hits.take(scene, trees, packet.rays, packet.query, job.shading, found):
            radiance = _shade(job, scene, trees, lamps, packet, turn, found, waiting)
            if catcher.catches(found.part):
                _catch(job, lamps, found, radiance, first, escaping)
            else:
                for lane in range(lanes.WIDTH):
                    opacity = reflection.opacity(found.part.material, found.surface, lane)
                    light = packet.weight[:3, lane] * radiance[:, lane] * opacity
                    seen[:3, lane] += ti.select(found.taken[lane], light, 0.0)
        _escape(job.sky, scene.texels, packet, escaping, seen)
        more = branches.follow(job, waiting, packet)
        turn += 1
    return seen


@ti.func
def _shade(
    job: Ref, scene: Ref, trees: Ref, lamps: Ref, packet: Ref, turn: i32, found: Ref, waiting: Ref
) -> Lanes:
    """A surface's own light. The rays that leave it are put off."""
    radiance, purposes = lanes.Vec3s(0.0), turn * _PURPOSES_PER_RAY
    paint.apply(scene, job.lens, packet.rays, lens.beam_sides, job.shading == surface.PHONG, found)
    shadow.settle(found)
    lit = reflection.is_lit(found.part.material, job.shading)
    if lit and found.part.material.kind == PBR:
        _roughen(packet, found.surface)
        pbr.split(found.part.material, packet.rays, found.surface)
    if job.first_light == 0 and not catcher.catches(found.part):
        reflection.start(found.part.material, job.shading, job.sky, found.surface, radiance)
    if lit and reflection.answers_lights(found.part.material):
        direct.add_lights(job, scene, trees, lamps, packet, purposes + _LIGHTS, found, radiance)
    scatters = lit and found.part.material.scatters
    if scatters or found.part.material.blends or found.part.material.opacity < 1:
        branches.grow(job, packet, purposes + _SCATTERING, scatters, found, waiting)
    return radiance


@ti.func
def _roughen(packet: Ref, spot: Ref) -> None:
    """A pinpoint highlight that is seen in a blurred reflection would be a scatter of sparks."""
    for lane in range(lanes.WIDTH):
        least = ti.min(ti.sqrt(packet.blur[lane]) * 2, 1.0)
        spot.paint[ROUGHNESS, lane] = ti.max(spot.paint[ROUGHNESS, lane], least)


@ti.func
def _catch(job: Ref, lamps: Ref, found: Ref, blocked: Ref, first: f32, escaping: Ref) -> None:
    """The ground hides what is beyond it only as far as it is in shadow."""
    darkness = catcher.darkness(lamps, job.sky.ambient + job.sky.fill, found.surface, blocked)
    for lane in range(lanes.WIDTH):
        escaping[lane] += ti.select(found.taken[lane], first - darkness[lane], 0.0)


@ti.func
def _escape(sky: Ref, texels: Ref, packet: Ref, shares: Ref, seen: Ref) -> None:
    """Add what rays see beyond the scene. The film puts the background behind what is uncovered."""
    outside, wanted = lanes.Vec3s(0.0), 0
    for lane in range(lanes.WIDTH):
        looks = (packet.kind[lane] != branches.STRAIGHT) | (sky.shown != 0)
        wanted |= ti.select(looks & (shares[lane] != 0), sky.present, 0)
    if wanted:
        ways, levels = lanes.Vec3s(0.0), lanes.Floats(0.0)
        for lane in range(lanes.WIDTH):
            ways[:, lane] = unit(packet.rays.direction[:, lane])
            levels[lane] = environment.level_for(packet.blur[lane])
        outside = environment.radiance(sky, texels, ways, levels)
    for lane in range(lanes.WIDTH):
        kind, weight = packet.kind[lane], packet.weight[:, lane] * shares[lane]
        backed = ti.select(kind == branches.STRAIGHT, not sky.shown, not sky.present)
        light = ti.select(backed, sky.backdrop, outside[:, lane])
        light = ti.select(kind == branches.GLOSS, outside[:, lane] + sky.ambient, light)
        uncovered = ti.select(backed, weight.w, 0.0)
        seen[:, lane] += tm.vec4((weight.xyz - uncovered) * light, -uncovered)
