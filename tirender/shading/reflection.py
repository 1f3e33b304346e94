"""The lighting formula: emission, the ambient term, Lambert's term, and Phong's or Blinn's."""

from tirender.device import lanes
from tirender.device.fastmath import at_least, dot, power, unit
from tirender.device.taichi import Lanes, Ref, f32, i32, ti, tm
from tirender.shading.geometry import blend
from tirender.shading.surface import FLAT, GOURAUD, PHONG, UNLIT, same_side


@ti.func
def is_lit(material: Ref, shading: i32) -> i32:
    return not (material.unlit or shading == UNLIT)


@ti.func
def answers_lights(material: Ref) -> i32:
    """A pure mirror or a clear glass does not, and needs no shadow rays."""
    response = material.color * material.diffuse + material.specular
    return response.x + response.y + response.z > 0


@ti.func
def start(material: Ref, shading: i32, ambient: tm.vec3, surface: Ref, radiance: Ref) -> None:
    """The light that leaves a surface whatever the lights do."""
    share = ti.select(is_lit(material, shading), ambient * material.ambient, 1.0)
    for lane in range(lanes.WIDTH):
        radiance[:, lane] = material.emission + share * surface.color[:, lane]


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
    light: Ref, beams: Ref, visible: Ref, material: Ref, color: Ref, sites: Ref, radiance: Ref
) -> None:
    """`visible` is the share of each colour that shadows let through."""
    diffuse, specular = light.color * material.diffuse, light.color * material.specular
    for lane in range(lanes.WIDTH):
        cosine = dot(sites.normal[:, lane], beams.toward[:, lane])
        strength = ti.select(cosine > 0, beams.strength[lane] * sites.share[lane], 0.0)
        beams.strength[lane] = strength
        radiance[:, lane] += diffuse * color[:, lane] * visible[:, lane] * (strength * cosine)
    if specular.x + specular.y + specular.z > 0:
        for lane in range(lanes.WIDTH):
            toward, to_eye = beams.toward[:, lane], sites.to_eye[:, lane]
            highlight = _highlight(material, sites.normal[:, lane], toward, to_eye)
            tint = material.metallic * color[:, lane] + (1 - material.metallic)
            radiance[:, lane] += (
                specular * tint * visible[:, lane] * (beams.strength[lane] * highlight)
            )


@ti.func
def _highlight(material: Ref, normal: tm.vec3, to_light: tm.vec3, to_eye: tm.vec3) -> f32:
    """(N.H)^n or (R.E)^n, both from three dot products."""
    light, eye, between = dot(normal, to_light), dot(normal, to_eye), dot(to_light, to_eye)
    blinn = (light + eye) * ti.rsqrt(at_least(2 + 2 * between, 1e-12))
    phong = 2 * light * eye - between
    return power(ti.select(material.phong, phong, blinn), material.shininess)
