"""The reflected and the refracted ray at a surface, and how much each counts (Whitted 1980)."""

from typing import Any

from tirender.device.fastmath import TINY, at_least, circle, dot, tangents, unit
from tirender.device.taichi import Ref, f32, i32, ti, tm
from tirender.shading.materials import PBR, REFLECTIVITY, TRANSPARENCY


@ti.func
def cosine_lobe(normal: tm.vec3, point: tm.vec2) -> tm.vec3:
    """A direction with the density of its cosine, over pi."""
    first, second = tangents(normal)
    x, y = circle(point.x) * ti.sqrt(point.y)
    return first * x + second * y + normal * ti.sqrt(1 - point.y)


@ti.func
def facet(normal: tm.vec3, to_eye: tm.vec3, roughness: f32, point: tm.vec2) -> tm.vec3:
    """The normal of a GGX microfacet that the eye sees (Dupuy and Benyoub 2023)."""
    first, second = tangents(normal)
    stretch = tm.vec3(roughness * roughness, roughness * roughness, 1)
    eye = tm.vec3(dot(to_eye, first), dot(to_eye, second), at_least(dot(to_eye, normal), 1e-4))
    eye = unit(eye * stretch)
    height = (1 - point.y) * (1 + eye.z) - eye.z
    on_cap = tm.vec3(circle(point.x) * ti.sqrt(at_least(1 - height * height, 0.0)), height)
    half = (on_cap + eye) * stretch
    return unit(first * half.x + second * half.y + normal * half.z)


@ti.func
def split(
    material: Ref, surface: Ref, lane: i32, normal: tm.vec3, to_eye: tm.vec3, entering: i32
) -> Any:
    """The mirror direction and its weight, and the refracted direction and its weight."""
    cosine = at_least(dot(normal, to_eye), 0.0)
    reflectivity, transparency = (
        surface.paint[REFLECTIVITY, lane],
        surface.paint[TRANSPARENCY, lane],
    )
    ior = ti.select(material.kind == PBR, 1.0, material.ior)  # a thin wall bends nothing
    ratio = ti.select(entering, 1 / ior, ior)
    fresnel = reflectance(cosine, ratio)
    share = ti.select(_beyond(cosine, ratio) > 0, 0.0, 1.0)  # that is turned back
    reflected = reflectivity + transparency * share
    share = ti.select(material.fresnel, fresnel, share)
    most = at_least(reflectivity, transparency)
    return (
        normal * (2 * cosine) - to_eye,
        ti.select(material.fresnel, most * fresnel, reflected),
        refracted(normal, to_eye, ratio),
        transparency * (1 - share),
    )


@ti.func
def _beyond(cosine: f32, ratio: f32) -> f32:
    """The cosine on the far side, by Snell's law; 0 past the critical angle."""
    return ti.sqrt(at_least(1 - ratio * ratio * (1 - cosine * cosine), 0.0))


@ti.func
def refracted(normal: tm.vec3, to_eye: tm.vec3, ratio: f32) -> tm.vec3:
    cosine = at_least(dot(normal, to_eye), 0.0)
    return normal * (ratio * cosine - _beyond(cosine, ratio)) - to_eye * ratio


@ti.func
def reflectance(slant: f32, ratio: f32) -> f32:
    """The share of unpolarised light that a dielectric reflects: 1 past the critical angle."""
    cosine = at_least(slant, 1e-6)
    beyond = _beyond(cosine, ratio)
    across = (ratio * cosine - beyond) / (ratio * cosine + beyond + TINY)
    along = (cosine - ratio * beyond) / (cosine + ratio * beyond + TINY)
    return (across * across + along * along) / 2


@ti.func
def toward_side(direction: tm.vec3, side: tm.vec3) -> tm.vec3:
    """A shading normal can send a ray through its own triangle. Mirror such a ray back."""
    return direction + side * (2 * at_least(-dot(direction, side), 0.0))
