"""Shading for plain scenes: opaque Blinn and Phong materials with no maps, lit at each pixel.

That is most models without textures. Leaving everything else out makes their kernel start sooner,
and lets the formula run in one loop.
"""

from tirender.device import lanes, records
from tirender.device.fastmath import dot, power, unit
from tirender.device.taichi import Ref, f32, i32, ti, tm
from tirender.raster.shadows import filters, lookup
from tirender.scene.settings import Settings
from tirender.shading import lights, reflection
from tirender.shading.geometry import Geometry
from tirender.shading.materials import AMBIENT, COLOR, EMISSION, METALLIC, SHININESS, SPECULAR
from tirender.stage.lighting import Lighting

_MOST_SQUARED = 1024
_FAINTEST = 1e-9  # smaller numbers would soon be denormal, which is slow


def suffices(geometry: Geometry, lighting: Lighting, settings: Settings) -> bool:
    cast = geometry.stage.casters.any() and any(lamp.casts_shadows for lamp in lighting.lamps)
    square = settings.shadows == "map" and settings.shadow_filter in ("hard", "pcf")
    return (
        settings.shading in ("phong", "wireframe")
        and (square or settings.shadows == "none" or not cast)
        and not (lighting.sky and lighting.sky.lights_matte)
        and geometry.is_plain
    )


@ti.func
def shade_fragments(
    job: Ref,
    _scene: Ref,
    lamps: Ref,
    maps: Ref,
    depth: Ref,
    _ids: Ref,
    _block: tm.ivec2,
    spot: Ref,
    total: Ref,
) -> None:
    paint, diffuse = spot.part.material.paint, spot.part.material.diffuse
    around = job.sky.ambient * paint[AMBIENT] + job.sky.fill * diffuse
    unlit = tm.vec4(paint[EMISSION] + around * paint[COLOR], 1) * job.last_pass
    for lane in range(lanes.WIDTH):
        total[:, lane] += unlit * spot.pieces.share[lane]
    for index in range(job.first_light, job.end_light):
        lamp = records.read(lookup.ShadowedLight, lamps, index)
        visible = lookup.visibility(job.lookup, maps, lamp, depth, spot, filters.square_share)
        _add_light(lamp.light, spot.part.material, visible, spot, total)


@ti.func
def _add_light(light: Ref, material: Ref, visible: Ref, spot: Ref, total: Ref) -> None:
    color = material.paint[COLOR]
    matte = light.color * color * material.diffuse * light.terms[0]
    gloss = light.color * material.paint[SPECULAR] * light.terms[1]
    gloss *= material.paint[METALLIC] * (color - 1) + 1
    peaks, strengths = lanes.Floats(0.0), lanes.Floats(0.0)
    for lane in range(lanes.WIDTH):
        normal, to_eye = spot.surface.normal[:, lane], unit(-spot.rays.direction[:, lane])
        offset = light.position - spot.surface.position[:, lane] * light.local
        toward, _, strength = lights.arriving(light, offset)
        cosine = dot(normal, toward)
        strength *= ti.select(cosine > 0, visible[0, lane] * spot.pieces.share[lane], 0.0)
        total[:3, lane] += matte * (strength * cosine)
        others = dot(normal, to_eye), dot(toward, to_eye)
        peaks[lane], strengths[lane] = reflection.peak(material, cosine, *others), strength
    if gloss.any():
        _raise(peaks, material.paint[SHININESS], strengths)
        for lane in range(lanes.WIDTH):
            total[:3, lane] += gloss * strengths[lane]


@ti.func
def _raise(bases: Ref, exponent: f32, products: Ref) -> None:
    """Multiply by powers. A whole exponent, as most are, takes only a few squarings."""
    bits = i32(ti.min(exponent, _MOST_SQUARED))
    if bits != exponent:
        for lane in range(lanes.WIDTH):
            products[lane] *= power(bases[lane], exponent)
    else:
        while bits:
            for lane in range(lanes.WIDTH):
                base = ti.select(bases[lane] > _FAINTEST, bases[lane], 0.0)
                products[lane] *= ti.select(bits & 1, base, 1.0)
                bases[lane] = base * base
            bits >>= 1
