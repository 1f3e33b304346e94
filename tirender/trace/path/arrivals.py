"""The light that a path comes upon: glowing surfaces, lamps with a size, and the sky."""

from tirender.device import lanes, records
from tirender.device.fastmath import unit
from tirender.device.taichi import Lanes, Ref, ti, tm
from tirender.shading import environment, lights
from tirender.trace.path import emitters, lobes
from tirender.trace.path.direct import LAMP_WORDS
from tirender.trace.path.vertex import DENSITY, GLOW, OUTWARD, POSITION

# What a path has been through decides what it sees if it escapes.
STRAIGHT, MIRRORED, GLOSSY, DIFFUSED = range(4)


@ti.func
def collect(job: Ref, texels: Ref, words: Ref, path: Ref, live: Ref, vertices: Ref) -> Lanes:
    """Along each live ray. Its fourth row is 1 where the background shows instead."""
    found, ways, escapes = lanes.Vec4s(0.0), lanes.Vec3s(0.0), 0
    for lane in range(lanes.WIDTH):
        ways[:, lane] = unit(path.rays.direction[:, lane])
        offset = vertices.rows[POSITION, lane] - path.rays.origin[:, lane]
        density = emitters.by_angle(
            vertices.rows[DENSITY, lane], offset, vertices.rows[OUTWARD, lane]
        )
        share = ti.select(
            path.kind[lane] == STRAIGHT, 1.0, lobes.balance(path.density[lane], density)
        )
        found[:3, lane] = ti.select(
            (vertices.id[lane] != 0) & (not job.lamps_only), vertices.rows[GLOW, lane] * share, 0.0
        )
        escapes |= ti.select(vertices.id[lane], 0, live[lane])
    for number in range(job.lamp_count * job.shadows):
        light = records.read_words(lights.Light, words, job.index.lamps + number * LAMP_WORDS)
        if emitters.can_be_met(light):
            _add_lamp(light, path, ways, found)
    if escapes and not job.lamps_only:
        _add_sky(job, texels, words, path, ways, vertices, found)
    return found


@ti.func
def _add_lamp(light: Ref, path: Ref, ways: Ref, found: Ref) -> None:
    met = emitters.meet(light, path.rays.origin, ways)
    for lane in range(lanes.WIDTH):
        distance, radiance, density = met[:, lane]
        seen = (distance > path.query.near[lane]) & (distance * 0.9995 < path.query.far[lane])
        share = ti.select(
            seen & (path.kind[lane] != STRAIGHT), lobes.balance(path.density[lane], density), 0.0
        )
        found[:3, lane] += light.color * (radiance * share)


@ti.func
def _add_sky(
    job: Ref, texels: Ref, words: Ref, path: Ref, ways: Ref, vertices: Ref, found: Ref
) -> None:
    outside = lanes.Vec3s(0.0)
    if job.sky.present:
        outside = environment.radiance(job.sky, texels, ways, lanes.Floats(0.0))
    for lane in range(ti.select(job.index.sky_rows, lanes.WIDTH, 0)):
        if vertices.id[lane] == 0 and path.kind[lane] != STRAIGHT:
            density = emitters.sky_density(job.index, job.sky, words, ways[:, lane])
            outside[:, lane] *= lobes.balance(path.density[lane], density)
    # With nothing else around, mirrors and glass show the background's colour.
    backdrop = ti.select(job.sky.present or job.sky.ambient.sum() > 0, 0.0, job.sky.backdrop)
    for lane in range(lanes.WIDTH):
        kind, light = path.kind[lane], outside[:, lane]
        direct = ti.select(job.sky.shown, tm.vec4(light, 0), tm.vec4(0, 0, 0, 1))
        light = ti.select((kind == DIFFUSED) & (not job.sky.lights_matte), job.sky.fill, light)
        light += job.sky.ambient + ti.select(kind == MIRRORED, backdrop, 0.0)
        seen = ti.select(kind == STRAIGHT, direct, tm.vec4(light, 0))
        found[:, lane] += ti.select(vertices.id[lane], 0.0, seen)
