"""Shading the visibility buffer: every fragment is lit once, and its pixel developed."""

from typing import Any

from tirender.device import lanes, records
from tirender.device.taichi import Array, Ref, Void, i32, ti, tm
from tirender.film import film
from tirender.raster import fragments, layers, lightmaps, pieces, surroundings
from tirender.raster.shadows import filters, lookup, masks
from tirender.shading import camera, catcher, environment, lights, paint, pbr, reflection, surface
from tirender.shading.geometry import Faces, Paint, Parts, SceneArrays, Vertices
from tirender.shading.materials import PBR


@records.extending(fragments.Job)
class Job:
    film: film.Film
    sky: environment.Sky
    unshadowed: tm.vec3  # the light on the ground that is not from a lamp
    first_light: i32  # lights that do not fit in one pass are added up over several
    end_light: i32
    last_pass: i32  # it also adds all that is not from a light
    peels: i32
    lends: i32  # idle lanes; not with layers or masks, which read each lane's own pixel
    baked: i32  # whether it shades the parts that have lightmaps, or the others
    accumulates: i32  # whether the film already holds some light, and is developed later
    technique: i32
    lookup: lookup.Lookup


Jobs: Any = records.annotation(Job)


@ti.kernel
def shade(
    first_run: i32,
    end_run: i32,
    jobs: Jobs,
    vertices: Vertices,
    faces: Faces,
    attributes: Paint,
    texels: Array,
    parts: Parts,
    lamps: lookup.ShadowedLights,
    maps: lookup.Maps,
    rgba: film.Words,
    linear: film.Colors,
    depth: Ref,
    ids: Ref,
    sums: Ref,
    shader: Ref,
) -> Void:
    """`shader` is `shade_fragments`: the one here, or that for plain scenes."""
    scene = ti.static(SceneArrays(vertices, faces, attributes, texels, parts))
    ti.loop_config(block_dim=lanes.BLOCK_DIM)
    for thread in range(lanes.threads(end_run - first_run)):
        if (run := first_run + thread) >= end_run:
            continue
        job = records.read(Job, jobs, 0)
        spot, earlier = fragments.no_spot(), lanes.Vec4s(0.0)
        row, first_column, end_column = lanes.run_of_blocks(run, job.canvas.size)
        occupied = fragments.any_in_run(job.canvas, ids, row, first_column, end_column)
        for column in range(first_column, end_column):
            block, total = tm.ivec2(column, row), lanes.Vec4s(0.0)
            pieces.restart(spot.pieces)
            more, covered = occupied, 0
            while more:
                found, more = fragments.locate(scene, job, ids, block, spot, True)
                if spot.pieces.lent:
                    earlier, total = total, lanes.Vec4s(0.0)
                if found and spot.part.material.baked == job.baked:
                    shader(job, scene, lamps, maps, depth, ids, block, spot, total)
                    covered = 1
                if spot.pieces.lent:
                    pieces.give_back(spot.pieces, earlier, total)
            if job.first_light or job.accumulates:
                film.add_earlier(job.film, sums, block, total)
            if job.last_pass and not job.accumulates:
                film.develop(job.film, block, total, covered, rgba, linear)
            else:
                film.keep(job.film, sums, block, total)


@ti.func
def shade_fragments(
    job: Ref,
    scene: Ref,
    lamps: Ref,
    maps: Ref,
    depth: Ref,
    ids: Ref,
    block: tm.ivec2,
    spot: Ref,
    total: Ref,
) -> None:
    bumps = job.shading == surface.PHONG
    paint.apply(scene, job.camera, spot.rays, camera.pixel_sides, bumps, spot)
    lit = reflection.is_lit(spot.part.material, job.shading)
    if lit and spot.part.material.kind == PBR:
        pbr.split(spot.part.material, spot.rays, spot.surface)
    radiance, cover, passing = lanes.Vec3s(0.0), lanes.Floats(job.last_pass), lanes.Vec4s(0.0)
    if job.last_pass and not catcher.catches(spot.part):
        reflection.start(spot.part.material, job.shading, job.sky, spot.surface, radiance)
        if lit:
            surroundings.add(job.sky, scene.texels, job.camera, spot, radiance, passing)
    if lit:
        _add_lights(job, lamps, maps, depth, ids, block, spot, radiance)
    if catcher.catches(spot.part):
        cover = catcher.darkness(lamps, job.unshadowed, spot.surface, radiance)
        radiance = lanes.Vec3s(0.0)
    if job.peels:
        _add_layer(job, ids, block, spot, radiance, cover, passing, total)
    else:
        for lane in range(lanes.WIDTH):
            total[:, lane] += tm.vec4(radiance[:, lane], cover[lane]) * spot.pieces.share[lane]


@ti.func
def _add_layer(
    job: Ref,
    ids: Ref,
    block: tm.ivec2,
    spot: Ref,
    radiance: Ref,
    cover: Ref,
    passing: Ref,
    total: Ref,
) -> None:
    opacity = lanes.Floats(0.0)
    for lane in range(lanes.WIDTH):
        opacity[lane] = reflection.opacity(spot.part.material, spot.surface, lane)
        passing[:, lane] = 1 - opacity[lane] + opacity[lane] * passing[:, lane]
    showing = layers.weigh(job.canvas, ids, block, spot.pieces, passing, job.last_pass)
    for lane in range(lanes.WIDTH):
        shown = showing[:, lane] * opacity[lane]
        # The ground shows the background, which the film cannot tint.
        beyond = job.sky.backdrop * (shown.xyz - shown.w) * (job.last_pass - cover[lane])
        total[:, lane] += tm.vec4(radiance[:, lane] * shown.xyz + beyond, cover[lane] * shown.w)


@ti.func
def _add_lights(
    job: Ref, lamps: Ref, maps: Ref, depth: Ref, ids: Ref, block: tm.ivec2, spot: Ref, radiance: Ref
) -> None:
    """One loop takes every site of every light. Before an inner one, LLVM would spill much."""
    sites, beams, ratios = reflection.no_sites(), lights.no_beams(), lanes.Vec3s(0.0)
    if job.baked:
        ratios = lightmaps.scale(lamps, job.last_pass, spot, radiance)
    shading = ti.select(catcher.catches(spot.part), surface.PHONG, job.shading)
    index, site, visible = job.first_light, 0, lanes.Vec3s(1.0)
    while index < job.end_light:
        lamp = records.read(lookup.ShadowedLight, lamps, index)
        if site == 0:
            visible = lookup.visibility(job.lookup, maps, lamp, depth, spot, filters.lit_share)
            if lamp.mask:
                masks.read(job, lamp, depth, ids, block, spot, visible)
            if catcher.catches(spot.part):
                catcher.invert(visible)
            for lane in range(lanes.WIDTH * job.baked):
                visible[:, lane] *= ratios[:, lane]
        if index == job.first_light or shading == surface.GOURAUD:
            reflection.place_sites(
                shading, site, spot.triangles, job.camera.converges, spot.rays, spot.surface, sites
            )
        lights.from_middle(lamp.light, sites.position, beams)
        reflection.add_light(
            lamp.light, beams, visible, spot.part.material, spot.surface.paint, sites, radiance
        )
        done = site + 1 == reflection.site_count(shading)
        index, site = ti.select(done, index + 1, index), ti.select(done, 0, site + 1)
