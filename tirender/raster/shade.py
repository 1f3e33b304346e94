"""Shading the visibility buffer: every fragment is lit once, and its pixel developed."""

from typing import Any

from tirender.device import lanes, records
from tirender.device.taichi import Array, Ref, Void, i32, ti, tm
from tirender.film import film
from tirender.raster import fragments
from tirender.raster.canvas import Canvas
from tirender.raster.shadows import lookup
from tirender.shading import camera, geometry, lights, reflection, surface
from tirender.shading.geometry import Faces, Paint, Parts, SceneArrays, Vertices


@ti.dataclass
class Job:
    canvas: Canvas
    camera: camera.Camera
    film: film.Film
    shading: i32
    ambient: tm.vec3
    lights: i32
    first_pass: i32  # lights that do not fit in one pass are added up over several
    last_pass: i32


@ti.dataclass
class ShadowedLight:
    light: lights.Light
    first_map: i32
    end_map: i32


Jobs: Any = records.annotation(Job)
ShadowedLights: Any = records.annotation(ShadowedLight)


@ti.kernel
def shade(
    first_run: i32,
    end_run: i32,
    jobs: Jobs,
    vertices: Vertices,
    faces: Faces,
    paint: Paint,
    texels: Array,
    parts: Parts,
    lamps: ShadowedLights,
    maps: lookup.Maps,
    rgba: Array,
    linear: film.Colors,
    depth: Ref,
    ids: Ref,
    sums: Ref,
) -> Void:
    scene = ti.static(SceneArrays(vertices, faces, paint, texels, parts))
    ti.loop_config(block_dim=lanes.BLOCK_DIM)
    for run in range(first_run, end_run):
        job = records.read(Job, jobs, 0)
        part, triangles = geometry.Part(), geometry.no_triangles()
        pieces, rays, spot = fragments.no_fragments(), camera.no_rays(), surface.no_surface()
        sites, radiance = reflection.no_sites(), lanes.Vec3s(0.0)
        row, first_column, end_column = lanes.run_of_blocks(run, job.canvas.size)
        for column in range(first_column, end_column):
            block, total = tm.ivec2(column, row), lanes.Vec4s(0.0)
            fragments.restart(pieces)
            more, covered = 1, 0
            while more:
                found, more = fragments.take(scene, job.canvas, ids, block, part, pieces)
                if found:
                    geometry.load_triangles(scene, part, pieces.id, triangles)
                    camera.aim(job.camera, pieces.point, rays)
                    surface.locate(triangles, rays, job.shading, spot)
                    surface.paint(
                        scene, part, triangles, job.camera, rays, camera.pixel_sides, spot
                    )
                    reflection.start(part.material, job.shading, job.ambient, spot, radiance)
                    _add_lights(
                        job, lamps, maps, depth, part, triangles, rays, spot, sites, radiance
                    )
                    for lane in range(lanes.WIDTH):
                        total[:, lane] += tm.vec4(radiance[:, lane], 1) * pieces.share[lane]
                    covered = 1
            if not job.first_pass:
                film.add_earlier(job.film, sums, block, total)
            if job.last_pass:
                film.develop(job.film, block, total, covered, rgba, linear)
            else:
                film.keep(job.film, sums, block, total)


@ti.func
def _add_lights(
    job: Ref,
    lamps: Ref,
    maps: Ref,
    depth: Ref,
    part: Ref,
    triangles: Ref,
    rays: Ref,
    spot: Ref,
    sites: Ref,
    radiance: Ref,
) -> None:
    if not job.first_pass:  # the first pass has the light that needs no lamp
        radiance = lanes.Vec3s(0.0)
    beams = lights.no_beams()
    for index in range(ti.select(reflection.is_lit(part.material, job.shading), job.lights, 0)):
        lamp = records.read(ShadowedLight, lamps, index)
        visible = lookup.visibility(maps, lamp.first_map, lamp.end_map, depth, triangles, spot)
        for site in range(reflection.site_count(job.shading)):
            if index == 0 or job.shading == surface.GOURAUD:
                converges = job.camera.converges
                reflection.place_sites(job.shading, site, triangles, converges, rays, spot, sites)
            lights.from_middle(lamp.light, sites.position, beams)
            reflection.add_light(
                lamp.light, beams, visible, part.material, spot.color, sites, radiance
            )
