"""The metallic-roughness model of glTF 2.0 (its appendix B), with thin transmission."""

from typing import Any

from tirender.device import lanes
from tirender.device.fastmath import at_least, clamp, dot, unit
from tirender.device.taichi import Ref, f32, i32, ti
from tirender.shading.materials import (
    COLOR,
    METALLIC,
    OCCLUSION,
    REFLECTIVITY,
    ROUGHNESS,
    SPECULAR,
    TRANSPARENCY,
)

_NARROWEST = 0.002  # lobe; a narrower one would make a point light's highlight vanish


@ti.func
def _facing(ior: f32) -> f32:
    """What a dielectric reflects head on."""
    return ((ior - 1) / (ior + 1)) ** 2


@ti.func
def schlick(cosine: f32) -> f32:
    rest = 1 - clamp(cosine, 0.0, 1.0)
    return rest * (rest * rest) * (rest * rest)


@ti.func
def split(material: Ref, rays: Ref, surface: Ref) -> None:
    """Share the base colour out among diffuse light, reflection and transmission."""
    facing, surface.plain_part = _facing(material.ior), 0
    for lane in range(lanes.WIDTH):
        base, metallic = surface.paint[COLOR, lane], surface.paint[METALLIC, lane]
        passing = clamp(surface.paint[TRANSPARENCY, lane], 0.0, 1.0)
        # Schlick's curve over a whole lobe rises less, the rougher the surface (Lagarde).
        rise = schlick(-dot(surface.normal[:, lane], unit(rays.direction[:, lane])))
        smooth = 1 - surface.paint[ROUGHNESS, lane]
        coat = facing + at_least(smooth - facing, 0.0) * rise
        metal = base + at_least(smooth - base, 0.0) * rise
        reflected = coat + (metal - coat) * metallic
        surface.paint[SPECULAR, lane] = facing + (base - facing) * metallic
        surface.paint[REFLECTIVITY, lane] = reflected * surface.paint[OCCLUSION, lane]
        surface.paint[TRANSPARENCY, lane] = base * passing * ((1 - metallic) * (1 - coat))
        surface.paint[COLOR, lane] = base * (1 - passing) * (1 - metallic)
        surface.paint[OCCLUSION, lane] *= 1 - coat


@ti.func
def answer(material: Ref, paint: Ref, lane: i32, light: f32, eye: f32, between: f32) -> Any:
    """Pi times the BRDF times N.L, from N.L, N.E and L.E: its diffuse and its specular part."""
    light, eye = at_least(light, 0.0), at_least(eye, 1e-4)
    inverse = ti.rsqrt(at_least(2 + 2 * between, 1e-12))
    half, rise = clamp((light + eye) * inverse, 0.0, 1.0), schlick((1 + between) * inverse)
    square = at_least(paint[ROUGHNESS, lane] ** 2, _NARROWEST) ** 2
    spread = (1 - half) * (1 + half) + half * half * square
    hidden = light * ti.sqrt(square + (1 - square) * eye * eye)
    hidden += eye * ti.sqrt(square + (1 - square) * light * light)
    lobe = 0.5 * square / (spread * spread * hidden)
    matte = paint[COLOR, lane] * material.diffuse * ((1 - _facing(material.ior)) * (1 - rise))
    return matte * light, (paint[SPECULAR, lane] * (1 - rise) + rise) * (lobe * light)
