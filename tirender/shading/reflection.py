"""The lighting formula: emission, the ambient term, Lambert's term, and Phong's or Blinn's."""

from tirender.device import lanes
from tirender.device.fastmath import at_least, at_most, dot, power, unit
from tirender.device.taichi import Lanes, Ref, f32, i32, ti, tm
from tirender.shading import materials, pbr
from tirender.shading.geometry import blend
from tirender.shading.materials import (
    ALPHA,
    AMBIENT,
    COLOR,
    EMISSION,
    METALLIC,
    OCCLUSION,
    PBR,
    SHININESS,
    SPECULAR,
)
from tirender.shading.surface import FLAT, GOURAUD, PHONG, UNLIT, same_side


@ti.func
def is_lit(material: Ref, shading: i32) -> i32:
    return material.kind != materials.UNLIT and shading != UNLIT


@ti.func
def answers_lights(material: Ref) -> i32:
    """A pure mirror or a clear glass does not, and needs no shadow rays."""
    response = material.paint[COLOR] * material.diffuse + material.paint[SPECULAR]
    return response.x + response.y + response.z > 0 or material.kind == PBR


@ti.func
def opacity(material: Ref, surface: Ref, lane: i32) -> f32:
    return material.opacity * surface.paint[ALPHA, lane]


@ti.func
def matte(material: Ref, surface: Ref, lane: i32) -> tm.vec3:
    """What a surface shows of light that comes evenly from all around."""
    return surface.paint[COLOR, lane] * material.diffuse * surface.paint[OCCLUSION, lane]


@ti.func
def start(material: Ref, shading: i32, sky: Ref, surface: Ref, radiance: Ref) -> None:
    """The light that leaves a surface whatever the lights do."""
    lit, fill = is_lit(material, shading), sky.fill * material.diffuse
    for lane in range(lanes.WIDTH):
        around = (sky.ambient * surface.paint[AMBIENT, lane] + fill) * surface.paint[
            OCCLUSION, lane
        ]
        glow = surface.paint[EMISSION, lane]
        radiance[:, lane] = glow + ti.select(lit, around, 1.0) * surface.paint[COLOR, lane]


@ti.func
def no_sites() -> Lanes:
    """Room for the points at which the formula is worked out, and how much each counts."""
    return ti.Struct(
        position=lanes.Vec3s(0.0),
        normal=lanes.Vec3s(0.0),
        to_eye=lanes.Vec3s(0.0),
        share=lanes.Floats(0.0),
    )


@ti.func
def site_count(shading: i32) -> i32:
    return ti.select(shading == GOURAUD, 3, 1)


@ti.func
def place_sites(
    shading: i32, index: i32, triangles: Ref, converges: i32, rays: Ref, surface: Ref, sites: Ref
) -> None:
    """The point itself for Phong shading, a corner for Gouraud, and the centroid for flat."""
    if shading == PHONG:
        for lane in range(lanes.WIDTH):
            sites.position[:, lane] = surface.position[:, lane]
            sites.normal[:, lane] = surface.normal[:, lane]
            sites.to_eye[:, lane] = unit(-rays.direction[:, lane])
            sites.share[lane] = 1
    else:
        flat = shading == FLAT
        weights = ti.select(flat, 1 / 3, ti.select(tm.ivec3(0, 1, 2) == index, 1.0, 0.0))
        for lane in range(lanes.WIDTH):
            position = blend(triangles.corners, lane, weights)
            normal = ti.select(flat, 0.0, blend(triangles.normals, lane, weights))
            sites.position[:, lane] = position
            sites.normal[:, lane] = same_side(normal, surface.face_normal[:, lane])
            back = ti.select(converges, rays.origin[:, lane] - position, -rays.direction[:, lane])
            sites.to_eye[:, lane] = unit(back)
            sites.share[lane] = dot(surface.weights[:, lane], ti.select(flat, 1.0, weights))


@ti.func
def add_light(
    light: Ref, beams: Ref, visible: Ref, material: Ref, paint: Ref, sites: Ref, radiance: Ref
) -> None:
    """`visible` is the share of each colour that shadows let through."""
    is_pbr, reaches = material.kind == PBR, 0
    cosines = lanes.Vec3s(0.0)  # N.L, N.E and L.E
    for lane in range(lanes.WIDTH):
        cosine = dot(sites.normal[:, lane], beams.toward[:, lane])
        strength = ti.select(cosine > 0, beams.strength[lane] * sites.share[lane], 0.0)
        beams.strength[lane], cosines[0, lane] = strength, cosine
        reaches |= ti.select(strength != 0, 1, 0)
    if not is_pbr:
        diffuse = light.color * material.diffuse * light.terms[0]
        for lane in range(lanes.WIDTH):
            lambert = beams.strength[lane] * cosines[0, lane]
            radiance[:, lane] += diffuse * paint[COLOR, lane] * visible[:, lane] * lambert
    if reaches and (is_pbr or material.paint[SPECULAR].sum() > 0):
        shown = lanes.Vec3s(0.0)
        for lane in range(lanes.WIDTH):
            cosines[1, lane] = dot(sites.normal[:, lane], sites.to_eye[:, lane])
            cosines[2, lane] = dot(beams.toward[:, lane], sites.to_eye[:, lane])
        if is_pbr:
            for lane in range(lanes.WIDTH):
                matte, gloss = pbr.answer(material, paint, lane, *cosines[:, lane])
                shown[:, lane] = matte * light.terms[0] + gloss * light.terms[1]
        else:
            for lane in range(lanes.WIDTH):
                highlight = power(peak(material, *cosines[:, lane]), paint[SHININESS, lane])
                tint = paint[METALLIC, lane] * (paint[COLOR, lane] - 1) + 1
                shown[:, lane] = paint[SPECULAR, lane] * tint * (highlight * light.terms[1])
        for lane in range(lanes.WIDTH):
            arriving = light.color * visible[:, lane] * beams.strength[lane]
            radiance[:, lane] += arriving * shown[:, lane]


@ti.func
def peak(material: Ref, light: f32, eye: f32, between: f32) -> f32:
    """N.H or R.E, from N.L, N.E and L.E."""
    blinn = (light + eye) * ti.rsqrt(at_least(2 + 2 * between, 1e-12))
    return at_most(
        ti.select(material.kind == materials.PHONG, 2 * light * eye - between, blinn), 1.0
    )
