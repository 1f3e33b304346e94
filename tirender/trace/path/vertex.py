"""A path's meeting with a surface, with any material read as the same few lobes.

Each lane may be on another part, so all that is needed later is copied out of the part here.
"""

from tirender.bvh import shadow
from tirender.device import lanes
from tirender.device.fastmath import TINY, at_least, dot, unit
from tirender.device.taichi import Lanes, Ref, f32, i32, ti, tm
from tirender.shading import catcher, materials, paint, pbr, reflection, scatter, surface
from tirender.shading.materials import (
    COLOR,
    EMISSION,
    METALLIC,
    OCCLUSION,
    REFLECTIVITY,
    ROUGHNESS,
    SHININESS,
    SPECULAR,
    TRANSPARENCY,
)
from tirender.trace import lens

# The rows of a vertex.
POSITION, OUTWARD, SHADING, LIFT, GLOW, MATTE, MIRROR, GLASS, PASSING, ABSORBING, DEPTHS, INNER = (
    slice(row, row + 3) for row in range(0, 36, 3)
)
CLEAR, COVER, UNCOVERED, WIDTH, RATIO, FRESNEL, DENSITY, CATCHES, ENTERING, ROWS = range(36, 46)
NO_FRESNEL, DIELECTRIC, SCHLICK = range(3)


@ti.func
def no_vertices() -> Lanes:
    """Room for a vertex in each lane.

    OUTWARD and SHADING are normals on the ray's side, and LIFT is `surface.bulge`. CLEAR is how
    far off the surface a new ray must start. PASSING is what goes straight on, and COVER is the
    opacity. RATIO is the index of refraction on this side over that beyond. ABSORBING, DEPTHS and
    the INNER colour are of what is inside. DENSITY is per area, of finding this point by sampling
    the glowing meshes.
    """
    return ti.Struct(rows=ti.types.matrix(ROWS, lanes.WIDTH, f32)(0.0), id=lanes.Ints(0))


@ti.func
def take(job: Ref, scene: Ref, sources: Ref, rays: Ref, hits: Ref, vertices: Ref) -> None:
    """Fill the lanes that have hit one part."""
    bumps = job.shading == surface.PHONG and not job.probes
    paint.apply(scene, job.lens, rays, lens.beam_sides, bumps, hits)
    shadow.settle(hits)
    rows = ti.types.matrix(ROWS, lanes.WIDTH, f32)(0.0)
    lit = reflection.is_lit(hits.part.material, job.shading)
    _place(lit, ti.bit_cast(sources[hits.part.row], f32), hits, rows)
    if hits.part.material.kind == materials.PBR:
        _read_pbr(rays, hits, rows)
    else:
        _read_blinn(rays, hits, rows)
    _finish(lit, hits, rows)
    for row in range(ROWS):
        if lanes.one_by_one(hits.part.first_id + row):
            break
        for lane in range(lanes.WIDTH):
            vertices.rows[row, lane] = ti.select(
                hits.taken[lane], rows[row, lane], vertices.rows[row, lane]
            )
    vertices.id = ti.select(hits.taken, hits.id, vertices.id)


@ti.func
def _place(lit: i32, density: f32, hits: Ref, rows: Ref) -> None:
    for lane in range(lanes.WIDTH):
        outward = hits.surface.face_normal[:, lane]
        entering = dot(hits.triangles.face_normal[:, lane], outward) * hits.handedness > 0
        rows[POSITION, lane], rows[OUTWARD, lane] = hits.surface.position[:, lane], outward
        rows[SHADING, lane], rows[CLEAR, lane] = hits.surface.normal[:, lane], hits.clear[lane]
        rows[LIFT, lane] = surface.bulge(hits.triangles, hits.surface, lane)
        rows[ENTERING, lane], rows[DENSITY, lane] = ti.select(entering, 1.0, 0.0), density
        rows[RATIO, lane] = ti.select(entering, 1 / hits.part.material.ior, hits.part.material.ior)
        rows[COVER, lane] = reflection.opacity(hits.part.material, hits.surface, lane)
        unlit = ti.select(lit, 0.0, hits.surface.paint[COLOR, lane])
        rows[GLOW, lane] = (hits.surface.paint[EMISSION, lane] + unlit) * rows[COVER, lane]


@ti.func
def _read_pbr(rays: Ref, hits: Ref, rows: Ref) -> None:
    for lane in range(lanes.WIDTH):  # paths find the occlusion for themselves
        hits.surface.paint[OCCLUSION, lane] = 1
    pbr.split(hits.part.material, rays, hits.surface)
    for lane in range(lanes.WIDTH):
        rows[MATTE, lane] = ti.min(reflection.matte(hits.part.material, hits.surface, lane), 1.0)
        rows[MIRROR, lane], rows[GLASS, lane] = (
            ti.min(hits.surface.paint[SPECULAR, lane], 1.0),
            tm.vec3(0),
        )
        rows[PASSING, lane] = ti.min(hits.surface.paint[TRANSPARENCY, lane], 1.0)
        rows[WIDTH, lane], rows[FRESNEL, lane] = hits.surface.paint[ROUGHNESS, lane] ** 2, SCHLICK


@ti.func
def _read_blinn(rays: Ref, hits: Ref, rows: Ref) -> None:
    """A highlight becomes a lobe of its own width and energy, unless there is a mirror or glass."""
    scatters, fresnel = hits.part.material.scatters, hits.part.material.fresnel
    sharpness = ti.select(hits.part.material.kind == materials.PHONG, 4, 1)
    for lane in range(lanes.WIDTH):
        color, glass = hits.surface.paint[COLOR, lane], hits.surface.paint[TRANSPARENCY, lane]
        exponent = hits.surface.paint[SHININESS, lane] * sharpness
        tint = hits.surface.paint[METALLIC, lane] * (color - 1) + 1
        highlight = hits.surface.paint[SPECULAR, lane] * tint * (8 / (exponent + 8))
        mirror = ti.select(scatters, hits.surface.paint[REFLECTIVITY, lane], highlight)
        matte, by_angle = color * hits.part.material.diffuse, fresnel & scatters
        # Together they may return no more than arrives.
        total = matte + glass + ti.select(by_angle, 0.0, mirror)
        share = 1 / at_least(total.max(), 1.0)
        mirror = ti.select(by_angle, ti.min(at_least(mirror, glass * share), 1.0), mirror * share)
        rows[MATTE, lane], rows[MIRROR, lane] = matte * share, mirror
        rows[GLASS, lane], rows[PASSING, lane] = glass * share, tm.vec3(0)
        rough = hits.surface.paint[ROUGHNESS, lane] ** 2
        rows[WIDTH, lane] = ti.select(scatters, rough, ti.sqrt(2 / (exponent + 2 + TINY)))
        rows[FRESNEL, lane] = ti.select(by_angle, DIELECTRIC, NO_FRESNEL)
    if fresnel and scatters:  # what is reflected does not reach the paint
        for lane in range(lanes.WIDTH):
            cosine = -dot(rows[SHADING, lane], unit(rays.direction[:, lane]))
            rows[MATTE, lane] *= 1 - rows[MIRROR, lane] * scatter.reflectance(
                cosine, rows[RATIO, lane]
            )


@ti.func
def _finish(lit: i32, hits: Ref, rows: Ref) -> None:
    catches = ti.select(catcher.catches(hits.part), 1.0, 0.0)
    walks = lit and hits.part.material.subsurface_radius.sum() > 0
    for lane in range(lanes.WIDTH):
        cover = rows[COVER, lane]
        rows[PASSING, lane] = 1 - cover + ti.select(lit, cover, 0.0) * rows[PASSING, lane]
        rows[MATTE, lane] *= ti.select(lit, 1.0, 0.0)
        rows[MIRROR, lane] *= ti.select(lit, 1.0, 0.0)
        rows[GLASS, lane] *= ti.select(lit, 1.0, 0.0)
        rows[FRESNEL, lane] *= ti.select(lit, 1.0, 0.0)
        rows[ABSORBING, lane] = hits.part.material.absorption
        rows[DEPTHS, lane], rows[CATCHES, lane] = hits.part.material.subsurface_radius, catches
        # Light that goes under the surface takes its colour in there.
        rows[INNER, lane] = rows[MATTE, lane]
        rows[MATTE, lane] = ti.select(walks, _unreflected(rows, lane), rows[MATTE, lane])


@ti.func
def _unreflected(rows: Ref, lane: i32) -> tm.vec3:
    taken = rows[MIRROR, lane] * ti.select(rows[FRESNEL, lane] == DIELECTRIC, 0.0, 1.0)
    return at_least(1 - taken - rows[GLASS, lane] - rows[PASSING, lane], 0.0)


@ti.func
def whiten(rows: Ref, lane: i32, side: f32) -> None:
    """Make the surface white and matte. With a `side` of -1, it faces the other way."""
    outward, normal = rows[OUTWARD, lane] * side, rows[SHADING, lane] * side
    position, clear = rows[POSITION, lane], rows[CLEAR, lane]
    lift = rows[LIFT, lane] * at_least(side, 0.0)
    for row in range(ROWS):
        rows[row, lane] = 0
    rows[LIFT, lane] = lift
    rows[POSITION, lane], rows[OUTWARD, lane], rows[SHADING, lane] = position, outward, normal
    rows[MATTE, lane], rows[COVER, lane], rows[CLEAR, lane], rows[RATIO, lane] = (
        tm.vec3(1),
        1,
        clear,
        1,
    )
