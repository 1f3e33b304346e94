"""Next-event estimation: from each vertex, a shadow ray to each source of light."""

import numpy as np

from tirender.bvh import traverse
from tirender.device import lanes, records
from tirender.device.fastmath import TINY, at_least, dot, unit
from tirender.device.taichi import Lanes, Ref, i32, ti, tm, u32
from tirender.shading import camera, environment, lights, samplers, scatter, surface
from tirender.shading import emitters as lamps
from tirender.trace.path import emitters, lobes
from tirender.trace.path.vertex import CATCHES, CLEAR, LIFT, OUTWARD, POSITION, SHADING

MOST_LAMPS = 8  # at one vertex; of more, it takes some at random
LAMP_WORDS = records.words(lights.Light)
_AROUND, _SKY, _GLOWS = range(-3, 0)  # the first is only for the ground


@ti.func
def gather(
    job: Ref, scene: Ref, trees: Ref, words: Ref, path: Ref, purpose: i32, vertices: Ref
) -> Lanes:
    """The light that each vertex sends along its path; and the share that the ground loses."""
    total, caught = lanes.Vec3s(0.0), lanes.Vec2s(0.0)
    stride = (job.lamp_count + MOST_LAMPS - 1) // MOST_LAMPS
    key = samplers.mix(u32(path.draws.pixel[0] + purpose) ^ samplers.mix(u32(path.draws.index[0])))
    first, source = i32(key >> 8) % ti.max(stride, 1), _AROUND
    while source < job.lamp_count:
        wanted = tm.ivec3(job.has_ground, job.index.sky_rows, job.index.glow_count)
        if source >= 0 or (wanted[ti.min(source - _AROUND, 2)] and not job.lamps_only):
            beams = _no_beams()
            points = samplers.square(
                job.sampler, path.draws, purpose + source - _AROUND, job.sampler.columns
            )
            shadowed = 1
            if source >= 0:
                shadowed = _from_lamp(job, words, source, stride, vertices, points, beams)
            else:
                _from_scene(job, scene, words, source, vertices, points, beams)
            brought, whole = _answers(path, source, vertices, beams)
            passed = _visibility(job, scene, trees, path, shadowed, vertices, beams, brought, whole)
            for lane in range(lanes.WIDTH):
                total[:, lane] += brought[:, lane] * passed[:, lane]
                caught[:, lane] += whole[lane] * tm.vec2(1 - passed[:, lane].sum() / 3, 1)
        source += ti.select(source >= 0, stride, ti.select(source == _GLOWS, 1 + first, 1))
    darkness = lanes.Floats(0.0)
    for lane in range(lanes.WIDTH):
        darkness[lane] = caught[0, lane] / (caught[1, lane] + TINY)
    return total, darkness


@ti.func
def _no_beams() -> Lanes:
    return ti.Struct(
        toward=lanes.Vec3s(0.0),
        distance=lanes.Floats(traverse.ENDLESS),
        strength=lanes.Floats(0.0),
        light=lanes.Vec3s(0.0),  # radiance over density
        density=lanes.Floats(lobes.EXACT),
    )


@ti.func
def _from_lamp(
    job: Ref, words: Ref, number: i32, gain: i32, vertices: Ref, points: Ref, beams: Ref
) -> i32:
    light = records.read_words(lights.Light, words, job.index.lamps + number * LAMP_WORDS)
    positions = lanes.Vec3s(0.0)
    for lane in range(lanes.WIDTH):
        positions[:, lane] = vertices.rows[POSITION, lane]
    lamps.sample(light, positions, points, beams)
    for lane in range(lanes.WIDTH):
        beams.light[:, lane] = light.color * (np.pi * gain * beams.strength[lane])
        beams.distance[lane] = ti.select(light.local > 0, beams.distance[lane], traverse.ENDLESS)
    if emitters.can_be_met(light) and job.shadows:
        met = emitters.meet(light, positions, beams.toward)
        for lane in range(lanes.WIDTH):
            beams.density[lane] = met[2, lane]
    return light.casts_shadows and job.shadows


@ti.func
def _from_scene(
    job: Ref, scene: Ref, words: Ref, source: i32, vertices: Ref, points: Ref, beams: Ref
) -> None:
    for lane in range(lanes.WIDTH):
        if vertices.id[lane]:
            if source == _GLOWS:
                start = vertices.rows[POSITION, lane]
                offset, light, density = emitters.toward_glow(
                    job.index, scene, words, start, points[:, lane]
                )
                beams.toward[:, lane], beams.distance[lane] = unit(offset), offset.norm()
                beams.light[:, lane], beams.density[lane] = light / (density + TINY), density
            elif source == _SKY:
                way = emitters.toward_sky(job.index, job.sky, words, points[:, lane])
                beams.toward[:, lane] = way
                beams.density[lane] = emitters.sky_density(job.index, job.sky, words, way)
            else:
                way = scatter.cosine_lobe(vertices.rows[SHADING, lane], points[:, lane])
                cosine = at_least(dot(way, vertices.rows[SHADING, lane]), 1e-6)
                beams.toward[:, lane], beams.light[:, lane] = (
                    way,
                    tm.vec3(np.pi * job.index.sky_mean / cosine),
                )
    if source == _SKY:
        light = environment.radiance(job.sky, scene.texels, beams.toward, lanes.Floats(0.0))
        for lane in range(lanes.WIDTH):
            density = beams.density[lane]
            beams.light[:, lane] = ti.select(density > 1e-9, light[:, lane] / (density + TINY), 0.0)


@ti.func
def _answers(path: Ref, source: i32, vertices: Ref, beams: Ref) -> Lanes:
    """What each beam would add if nothing were in its way: to a surface, or else to the ground."""
    brought, whole = lanes.Vec3s(0.0), lanes.Floats(0.0)
    shares = lobes.answer(vertices.rows, path, beams)
    for lane in range(lanes.WIDTH):
        toward, light, is_ground = (
            beams.toward[:, lane],
            beams.light[:, lane],
            vertices.rows[CATCHES, lane] > 0,
        )
        share = shares[:, lane]
        live = vertices.id[lane] != 0
        brought[:, lane] = ti.select(
            live & (not is_ground) & (source != _AROUND), light * share, 0.0
        )
        cosine = at_least(dot(vertices.rows[SHADING, lane], toward), 0.0)
        whole[lane] = ti.select(live & is_ground, light.sum() * cosine, 0.0)
    return brought, whole


@ti.func
def _visibility(
    job: Ref,
    scene: Ref,
    trees: Ref,
    path: Ref,
    shadowed: i32,
    vertices: Ref,
    beams: Ref,
    brought: Ref,
    whole: Ref,
) -> Lanes:
    rays, query, wanted = camera.no_rays(), traverse.no_query(), 0
    query.moment, query.passed = path.query.moment, lanes.Vec3s(1.0)
    for lane in range(lanes.WIDTH):
        toward, outward = beams.toward[:, lane], vertices.rows[OUTWARD, lane]
        cosine, distance = dot(outward, toward), beams.distance[lane]
        lift = outward * vertices.rows[CLEAR, lane] + vertices.rows[LIFT, lane] * surface.grazing(
            cosine
        )
        rays.origin[:, lane] = vertices.rows[POSITION, lane] + lift
        # End just short of the light, so that neither it nor a wall that it lies on is in the way.
        near = distance < traverse.ENDLESS
        rays.direction[:, lane] = ti.select(near, toward * distance - lift, toward)
        needed = (brought[:, lane].sum() + whole[lane] > 0) & (distance > 0)
        query.far[lane] = ti.select(needed, ti.select(near, 0.9995, distance), traverse.IDLE)
        query.leaves[lane] = ti.select(cosine > 0, vertices.id[lane], 0)
        wanted |= ti.select(needed, shadowed, 0)
    if wanted:
        traverse.search(scene, trees, job.entry, rays, traverse.CULL_NONE, query, True)
    for lane in range(lanes.WIDTH):
        query.passed[:, lane] *= ti.select(query.id[lane] == 0, 1.0, 0.0)
    return query.passed
