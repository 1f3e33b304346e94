"""The ray tracer's kernel: some samples of each pixel of some blocks, added to the film.

Consecutive samples of a pixel form a packet, since their rays go nearly the same way.
"""

from typing import Any

from tirender.bvh import shadow, traverse
from tirender.bvh.poses import Poses
from tirender.bvh.trees import Entry, Nodes, TreeArrays, Triangles
from tirender.device import lanes, records
from tirender.device.taichi import Array, Lanes, Ref, Void, i32, ti, tm
from tirender.film import exposure
from tirender.shading import camera, catcher, lights, reflection, samplers, scatter, surface
from tirender.shading.geometry import Faces, Paint, Parts, SceneArrays, Vertices
from tirender.trace import branches, direct, hits, lens

# What samples are drawn for. Each later ray of a sample has purposes of its own.
_PIXEL, _APERTURE, _TIME, _SCATTERING, _LIGHTS = 0, 1, 2, 3, 5
_PURPOSES_PER_RAY = 100_003


@ti.dataclass
class Job:
    lens: lens.Lens
    entry: Entry
    sampler: samplers.Sampler
    corner: tm.ivec2  # of the bucket
    size: tm.ivec2
    shading: i32
    shadows: i32
    bounces: i32
    ambient: tm.vec3
    sky: tm.vec3  # what a reflected or refracted ray sees if it hits nothing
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
    paint: Paint,
    texels: Array,
    parts: Parts,
    top: Nodes,
    nodes: Nodes,
    triangles: Triangles,
    poses: Poses,
    lamps: Lights,
    sums: Ref,
) -> Void:
    scene = ti.static(SceneArrays(vertices, faces, paint, texels, parts))
    trees = ti.static(TreeArrays(top, nodes, triangles, poses))
    ti.loop_config(block_dim=lanes.BLOCK_DIM)
    for index in range(first_block, end_block):
        job = records.read(Job, jobs, 0)
        block, total = lanes.nth_block(index, job.size), lanes.Vec4s(0.0)
        packet, found, waiting = _no_packet(), shadow.no_hits(), branches.no_branches()
        for number in range(samples):
            _deal(job, block, number * lanes.WIDTH, first_sample, samples, packet)
            _shoot(job, trees, packet)
            seen = _radiance(job, scene, trees, lamps, packet, found, waiting)
            for lane in range(lanes.WIDTH):
                total[:, packet.owner[lane]] += seen[:, lane]
        exposure.add(job.size, sums, block, total, ti.select(job.first_light == 0, samples, 0))


@ti.func
def _no_packet() -> Lanes:
    return ti.Struct(
        owner=lanes.Ints(0),  # the sample's pixel within the block
        point=lanes.Vec2s(0.0),
        draws=samplers.no_draws(),
        rays=ti.Struct(
            origin=lanes.Vec3s(0.0), direction=lanes.Vec3s(0.0), travelled=lanes.Floats(0.0)
        ),
        query=traverse.no_query(),
        weight=lanes.Vec3s(0.0),
        bounces=lanes.Ints(0),
    )


@ti.func
def _deal(
    job: Ref, block: tm.ivec2, start: i32, first_sample: i32, samples: i32, packet: Ref
) -> None:
    """Give the lanes the block's next samples, counted pixel by pixel from `start`."""
    for lane in range(lanes.WIDTH):
        owner = i32((start + lane + 0.5) * (1 / samples))
        pixel = lanes.pixel(block, owner)
        packet.owner[lane], packet.point[:, lane] = owner, ti.cast(pixel, ti.f32)
        packet.draws.pixel[lane] = samplers.pixel_key(job.sampler, pixel + job.corner)
        packet.draws.index[lane] = first_sample + start + lane - owner * samples
        packet.query.near[lane], packet.query.far[lane] = job.lens.near, job.lens.far
        packet.query.leaves[lane], packet.bounces[lane] = 0, 0
        packet.weight[:, lane], packet.rays.travelled[lane] = tm.vec3(1), 0


@ti.func
def _shoot(job: Ref, trees: Ref, packet: Ref) -> None:
    """Choose each sample's place in its pixel, on the lens, and in time."""
    for purpose in range(_TIME + 1):
        wanted = tm.ivec3(1, job.lens.has_aperture, job.lens.moments > 1)
        if wanted[purpose]:
            columns = ti.select(purpose == _TIME, 1, job.sampler.columns)
            points = samplers.square(job.sampler, packet.draws, purpose, columns)
            if purpose == _PIXEL:
                for lane in range(lanes.WIDTH):
                    packet.point[:, lane] += ti.select(
                        job.sampler.samples > 1, points[:, lane], 0.5
                    )
                camera.aim(job.lens.camera, packet.point, packet.rays)
            elif purpose == _APERTURE:
                lens.defocus(job.lens, points, packet.rays)
            else:
                lens.expose(job.lens, trees, points, packet.rays, packet.query.moment)


@ti.func
def _radiance(
    job: Ref, scene: Ref, trees: Ref, lamps: Ref, packet: Ref, found: Ref, waiting: Ref
) -> Lanes:
    """The light along each camera ray, and whether it hit anything."""
    seen, turn, more = lanes.Vec4s(0.0), 0, 1
    waiting.forks = lanes.Ints(0)
    while more:
        cull = ti.select(turn == 0, job.lens.cull, traverse.CULL_NONE)
        traverse.search(scene, trees, job.entry, packet.rays, cull, packet.query, False)
        if job.first_light == 0:
            _add_misses(job, turn, packet, seen)
        while hits.take(scene, trees, packet.rays, packet.query, job.shading, found):
            _shade(job, scene, trees, lamps, packet, turn * _PURPOSES_PER_RAY, found, waiting, seen)
        more = branches.follow(waiting, packet)
        turn += 1
    return seen


@ti.func
def _add_misses(job: Ref, turn: i32, packet: Ref, seen: Ref) -> None:
    if turn == 0:  # the film puts the background behind camera rays
        for lane in range(lanes.WIDTH):
            seen[3, lane] = ti.select(packet.query.id[lane], 1.0, 0.0)
    else:
        for lane in range(lanes.WIDTH):
            escaped = (packet.query.id[lane] == 0) & (packet.query.far[lane] > 0)
            seen[:3, lane] += ti.select(escaped, packet.weight[:, lane] * job.sky, 0.0)


@ti.func
def _shade(
    job: Ref,
    scene: Ref,
    trees: Ref,
    lamps: Ref,
    packet: Ref,
    purposes: i32,
    found: Ref,
    waiting: Ref,
    seen: Ref,
) -> None:
    radiance = lanes.Vec3s(0.0)
    surface.paint(
        scene, found.part, found.triangles, job.lens, packet.rays, lens.beam_sides, found.surface
    )
    shadow.settle(found)
    if job.first_light == 0:
        reflection.start(found.part.material, job.shading, job.ambient, found.surface, radiance)
    if reflection.is_lit(found.part.material, job.shading):
        if reflection.answers_lights(found.part.material):
            direct.add_lights(job, scene, trees, lamps, packet, purposes + _LIGHTS, found, radiance)
        if scatter.scatters(found.part.material) and job.bounces:
            branches.grow(job, packet, purposes + _SCATTERING, found, waiting)
    if catcher.catches(found.part):
        _catch(job, lamps, purposes == 0, found, radiance, seen)
    for lane in range(lanes.WIDTH):
        light = packet.weight[:, lane] * radiance[:, lane]
        seen[:3, lane] += ti.select(found.taken[lane], light, 0.0)


@ti.func
def _catch(job: Ref, lamps: Ref, from_camera: i32, found: Ref, radiance: Ref, seen: Ref) -> None:
    """The ground covers the background, or the sky in a mirror, only as far as it is in shadow."""
    darkness = catcher.darkness(lamps, job.ambient, found.surface, radiance)
    for lane in range(lanes.WIDTH):
        clear = ti.select(job.first_light == 0, 1.0, 0.0) - darkness[lane]
        radiance[:, lane] = job.sky * ti.select(from_camera, 0.0, clear)
        seen[3, lane] -= ti.select(found.taken[lane] & from_camera, clear, 0.0)
