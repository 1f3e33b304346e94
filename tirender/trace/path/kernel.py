"""The path tracer's kernel: some samples of each pixel of some blocks, added to the film."""

from typing import Any

from tirender.bvh import shadow, traverse
from tirender.bvh.poses import Poses
from tirender.bvh.traverse import ENDLESS, IDLE
from tirender.bvh.trees import Nodes, TreeArrays, Triangles
from tirender.device import lanes, records
from tirender.device.fastmath import TINY, at_least, at_most, dot, unit
from tirender.device.taichi import Array, Lanes, Ref, Void, f32, i32, ti, tm, u32
from tirender.film import exposure
from tirender.shading import samplers
from tirender.shading.geometry import Faces, Paint, Parts, SceneArrays, Vertices
from tirender.trace import hits, packets
from tirender.trace.path import arrivals, direct, lobes, media, vertex
from tirender.trace.path.arrivals import DIFFUSED, GLOSSY, MIRRORED, STRAIGHT
from tirender.trace.path.sources import Index

LIGHT, LAMPS, ALBEDO, NORMALS = range(4)  # what it shows; the last two guide the denoiser
_LOBE, _WAY, _STEP, _SOURCES = range(packets.PURPOSES, packets.PURPOSES + 4)
_SURE_BOUNCES = 1  # before Russian roulette starts
_FAINT = 0.5  # a weight below which a path may be ended
_MOST_TURNS = 512


@records.extending(packets.Job)
class Job:
    index: Index
    lamp_count: i32
    has_ground: i32
    brightest: f32  # of what one path may find after a bounce
    shows: i32
    lamps_only: i32
    probes: i32  # the word at which they start, or 0


Jobs: Any = records.annotation(Job)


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
    words: Array,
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
        path, queue, found, met = _no_paths(), _no_paths(), shadow.no_hits(), vertex.no_vertices()
        started, alive = 0, 0
        while alive or started < samples * lanes.WIDTH:
            # Paths end at different times, so idle lanes take the next samples.
            for lane in range(ti.select(alive * 2 <= lanes.WIDTH, lanes.WIDTH, 0)):
                if path.query.far[lane] <= 0 and started < samples * lanes.WIDTH:
                    if started % lanes.WIDTH == 0:
                        packets.deal(job, block, started, first_sample, samples, queue)
                        _aim(job, trees, words, queue)
                    total[:, path.owner[lane]] += path.seen[:, lane]
                    _start(queue, started % lanes.WIDTH, path, lane)
                    started += 1
            alive = _turn(job, scene, trees, words, path, found, met)
        for lane in range(lanes.WIDTH):
            total[:, path.owner[lane]] += path.seen[:, lane]
        exposure.add(job.size, sums, block, total, samples)


@ti.func
def _no_paths() -> Lanes:
    return ti.Struct(
        owner=lanes.Ints(0),
        point=lanes.Vec2s(0.0),
        draws=samplers.no_draws(),
        rays=packets.no_rays(),
        query=traverse.no_query(),
        weight=lanes.Vec4s(0.0),  # of its light; and the share of it that is wholly uncovered
        seen=lanes.Vec4s(0.0),  # its light so far, and how much of the background it covers
        turns=lanes.Ints(0),
        bounces=lanes.Ints(0),
        kind=lanes.Ints(0),
        density=lanes.Floats(0.0),  # with which its direction was chosen
        to_eye=lanes.Vec3s(0.0),
        odds=lanes.Vec3s(0.0),  # of the lobes at its vertex
        extinction=lanes.Vec3s(0.0),  # of what it is inside
        albedo=lanes.Vec3s(0.0),  # of a step there
        steps=lanes.Ints(0),  # above 0 while it walks under a surface
    )


@ti.func
def _aim(job: Ref, trees: Ref, words: Ref, queue: Ref) -> None:
    if job.probes:
        for lane in range(lanes.WIDTH):
            x, y = ti.cast(queue.point[:, lane], i32)
            first = job.probes + 6 * (y * job.size.x + x)
            ray = ti.bit_cast(ti.Vector([words[first + k] for k in ti.static(range(6))]), f32)
            queue.rays.origin[:, lane], queue.rays.direction[:, lane] = ray[:3], ray[3:]
            queue.query.near[lane], queue.query.far[lane] = 0, ENDLESS
    else:
        packets.shoot(job, trees, queue)


@ti.func
def _start(queue: Ref, place: i32, path: Ref, lane: i32) -> None:
    path.owner[lane], path.query.moment[lane] = queue.owner[place], queue.query.moment[place]
    path.draws.pixel[lane], path.draws.index[lane] = (
        queue.draws.pixel[place],
        queue.draws.index[place],
    )
    path.rays.origin[:, lane] = queue.rays.origin[:, place]
    path.rays.direction[:, lane] = queue.rays.direction[:, place]
    path.query.near[lane], path.query.far[lane] = queue.query.near[place], queue.query.far[place]
    path.query.leaves[lane], path.query.from_camera[lane], path.rays.travelled[lane] = 0, 1, 0
    path.weight[:, lane], path.seen[:, lane] = tm.vec4(1), tm.vec4(0, 0, 0, 1)
    path.turns[lane], path.bounces[lane], path.steps[lane] = 0, 0, 0
    path.kind[lane], path.density[lane], path.extinction[:, lane] = (
        STRAIGHT,
        lobes.EXACT,
        tm.vec3(0),
    )


@ti.func
def _turn(job: Ref, scene: Ref, trees: Ref, words: Ref, path: Ref, found: Ref, met: Ref) -> i32:
    """Follow each path to its next vertex. Returns how many go on from there."""
    live = lanes.Ints(0)
    for lane in range(lanes.WIDTH):
        live[lane], met.id[lane] = ti.select(path.query.far[lane] > 0, 1, 0), 0
        path.turns[lane] += 1
        path.draws.pixel[lane] = i32(samplers.mix(u32(path.draws.pixel[lane] + 1)))  # new numbers
    traverse.search(scene, trees, job.entry, path.rays, job.lens.cull, path.query, False)
    while hits.take(scene, trees, path.rays, path.query, job.shading, found):
        vertex.take(job, scene, words, path.rays, found, met)
    for lane in range(ti.select(job.probes, lanes.WIDTH, 0)):
        if path.turns[lane] == 1:
            vertex.whiten(met.rows, lane, 1.0)
    _cross_media(path, live, met)
    _add(job, path, live, arrivals.collect(job, scene.texels, words, path, live, met))
    _prepare(job, path, met)
    if job.shows >= ALBEDO:
        _guide(job, path, met)
    elif lanes.greatest(met.id):
        _add_direct(job, path, *direct.gather(job, scene, trees, words, path, _SOURCES, met))
    return _scatter(job, path, met)


@ti.func
def _cross_media(path: Ref, live: Ref, met: Ref) -> None:
    """Dim what has gone through something. A walk that meets a surface leaves it, evenly."""
    inside = 0
    for lane in range(lanes.WIDTH):
        inside |= ti.select(path.extinction[:, lane].sum() > 0, live[lane], 0)
    for lane in range(lanes.WIDTH * inside):
        extinction, distance = (
            path.extinction[:, lane],
            path.query.far[lane] - path.query.near[lane],
        )
        if live[lane] and path.steps[lane]:
            weight, albedo = path.weight[:3, lane], path.albedo[:, lane]
            path.weight[:3, lane] *= media.step_weight(
                extinction, albedo, weight, distance, met.id[lane]
            )
            if met.id[lane]:
                vertex.whiten(met.rows, lane, -1.0)
                path.rays.direction[:, lane] = -met.rows[vertex.SHADING, lane]
                path.extinction[:, lane], path.steps[lane] = tm.vec3(0), 0
            live[lane] = 0  # it sees no light from in there
        elif live[lane]:
            path.weight[:3, lane] *= media.transmittance(extinction, distance)


@ti.func
def _add(job: Ref, path: Ref, live: Ref, found: Ref) -> None:
    """The film puts the background behind what is uncovered, but cannot tint it."""
    for lane in range(lanes.WIDTH):
        weight, behind = path.weight[:, lane], found[3, lane]
        light = _limited(job, weight.xyz * found[:3, lane], path.bounces[lane] > 1)
        light += job.sky.backdrop * (weight.xyz - weight.w) * behind
        shown = tm.vec4(ti.select(job.shows < ALBEDO, light, 0.0), -weight.w * behind)
        path.seen[:, lane] += ti.select(live[lane], shown, 0.0)


@ti.func
def _limited(job: Ref, light: tm.vec3, indirect: i32) -> tm.vec3:
    most = ti.select(indirect, job.brightest, 1e30)
    return light * at_most(most / (light.max() + TINY), 1.0)


@ti.func
def _prepare(job: Ref, path: Ref, met: Ref) -> None:
    """Past its last bounce a path may only go straight on, to the light that it was sent for."""
    for lane in range(lanes.WIDTH):
        path.to_eye[:, lane] = unit(-path.rays.direction[:, lane])
        ground = met.rows[vertex.CATCHES, lane] > 0
        met.rows[vertex.PASSING, lane] = ti.select(ground, 1.0, met.rows[vertex.PASSING, lane])
        met.rows[vertex.CATCHES, lane] *= ti.select(path.kind[lane] <= MIRRORED, 1.0, 0.0)
        spent = ground | (path.bounces[lane] > job.bounces)
        met.rows[vertex.UNCOVERED, lane] = ti.select(ground, 1.0, 1 - met.rows[vertex.COVER, lane])
        met.rows[vertex.COVER, lane] *= ti.select(spent, 0.0, 1.0)
        path.odds[:, lane] = lobes.chances(met.rows, lane, path.to_eye[:, lane])


@ti.func
def _add_direct(job: Ref, path: Ref, light: Ref, darkness: Ref) -> None:
    for lane in range(lanes.WIDTH):
        path.seen[:3, lane] += _limited(
            job, path.weight[:3, lane] * light[:, lane], path.bounces[lane] > 0
        )
        path.weight[:, lane] *= 1 - darkness[lane]


@ti.func
def _guide(job: Ref, path: Ref, met: Ref) -> None:
    """The first surface's colour or normal, and then no bounce."""
    for lane in range(lanes.WIDTH):
        rows = met.rows[:, lane]
        color = rows[vertex.MATTE] + rows[vertex.MIRROR] + rows[vertex.GLASS] + rows[vertex.GLOW]
        value = ti.select(job.shows == ALBEDO, at_most(color, 1.0), rows[vertex.SHADING])
        path.seen[:3, lane] += ti.select(
            met.id[lane], value * rows[vertex.COVER] * path.weight[:3, lane], 0.0
        )
        met.rows[vertex.COVER, lane] = 0
        path.odds[:, lane] = tm.vec3(1, 0, 0)


@ti.func
def _scatter(job: Ref, path: Ref, met: Ref) -> i32:
    """Give each path its next ray. Returns how many have one."""
    points, walks = ti.types.matrix(6, lanes.WIDTH, f32)(0.0), lanes.greatest(path.steps)
    for lane in range(lanes.WIDTH):
        walks |= ti.select(met.rows[vertex.DEPTHS, lane].sum() > 0, met.id[lane], 0)
    for draw in range(ti.select(walks, 3, 2)):
        drawn = samplers.square(job.sampler, path.draws, _LOBE + draw, job.sampler.columns)
        for lane in range(lanes.WIDTH):
            points[2 * draw, lane], points[2 * draw + 1, lane] = drawn[:, lane]
    kinds, ways, weights = lobes.sample(met.rows, path, points)
    for lane in range(lanes.WIDTH):
        reach = IDLE
        if met.id[lane] and kinds[lane] == lobes.ONWARD:
            reach = _pass_on(job, path, lane, weights[:, lane], met)
        elif met.id[lane]:
            reach = _bounce(path, lane, kinds[lane], ways[:, lane], weights[:, lane], met)
        elif path.steps[lane] and path.steps[lane] < media.MOST_STEPS and path.query.far[lane] > 0:
            path.rays.origin[:, lane] += path.rays.direction[:, lane] * path.query.far[lane]
            path.rays.direction[:, lane] = media.any_direction(points[2:4, lane])
            path.steps[lane], path.query.leaves[lane], reach = path.steps[lane] + 1, 0, ENDLESS
        if path.steps[lane] and reach > 0:
            step = media.free_path(
                path.extinction[:, lane], path.weight[:3, lane], points[4:, lane]
            )
            reach = at_least(step, 1e-20)
        path.query.far[lane] = reach
    return _roulette(path, points)


@ti.func
def _pass_on(job: Ref, path: Ref, lane: i32, weight: tm.vec3, met: Ref) -> f32:
    """It is the same ray, from where it left off."""
    uncovered = met.rows[vertex.UNCOVERED, lane] / path.odds[0, lane]
    path.weight[:, lane] *= tm.vec4(weight, uncovered)
    path.query.near[lane], path.query.leaves[lane] = path.query.far[lane], met.id[lane]
    return ti.select(path.kind[lane] == STRAIGHT, job.lens.far, ENDLESS)


@ti.func
def _bounce(path: Ref, lane: i32, kind: i32, way: tm.vec4, weight: tm.vec3, met: Ref) -> f32:
    rows = met.rows[:, lane]
    direction, outward = way.xyz, rows[vertex.OUTWARD]
    if kind == lobes.DIFFUSE and rows[vertex.DEPTHS].sum() > 0:
        direction -= outward * (2 * dot(direction, outward))
        path.extinction[:, lane] = 1 / at_least(rows[vertex.DEPTHS], 1e-9)
        path.albedo[:, lane] = media.single_scattering(rows[vertex.INNER])
        path.steps[lane] = 1
    else:
        path.bounces[lane] += 1
        if kind == lobes.REFRACTED:
            path.extinction[:, lane] = rows[vertex.ABSORBING] * rows[vertex.ENTERING]
    side = ti.select(dot(direction, outward) < 0, -1.0, 1.0)
    path.rays.travelled[lane] += path.query.far[lane]
    path.rays.origin[:, lane] = rows[vertex.POSITION] + outward * (rows[vertex.CLEAR] * side)
    path.rays.direction[:, lane], path.density[lane] = direction, way.w
    path.weight[:, lane] *= tm.vec4(weight, 0)
    path.query.near[lane], path.query.leaves[lane], path.query.from_camera[lane] = (
        0,
        met.id[lane],
        0,
    )
    sharp = ti.select(
        path.kind[lane] <= MIRRORED and rows[vertex.FRESNEL] != vertex.SCHLICK, MIRRORED, GLOSSY
    )
    path.kind[lane] = ti.select(
        kind == lobes.DIFFUSE, DIFFUSED, ti.select(way.w < lobes.EXACT, GLOSSY, sharp)
    )
    return ENDLESS


@ti.func
def _roulette(path: Ref, points: Ref) -> i32:
    """End faint paths at random, and make up for them in the rest. Returns how many go on."""
    more = 0
    for lane in range(lanes.WIDTH):
        weight = path.weight[:, lane]
        strongest = at_least(at_least(weight.x, weight.y), weight.z)
        plays = (path.bounces[lane] > _SURE_BOUNCES) | (path.steps[lane] > _SURE_BOUNCES)
        chance = ti.select(plays, at_most(strongest * (1 / _FAINT), 1.0), 1.0)
        stays = (strongest > 0) & (points[0, lane] < chance) & (path.turns[lane] < _MOST_TURNS)
        path.weight[:, lane] = weight * (1 / (chance + TINY))
        path.query.far[lane] = ti.select(stays, path.query.far[lane], IDLE)
        more += ti.select(path.query.far[lane] > 0, 1, 0)
    return more
