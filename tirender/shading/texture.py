"""Texture lookups: repeating, trilinear, and anisotropic by probes along the footprint."""

from tirender.device import lanes
from tirender.device.fastmath import TINY, at_least, at_most, clamp, log2
from tirender.device.taichi import Lanes, Ref, f32, i32, ti, tm
from tirender.shading import mipmaps

MOST_PROBES = 8
STEPS = MOST_PROBES * 2 * 12  # loop turns in one lookup, at most


@ti.func
def filtered(texels: Ref, start: i32, uv: Ref, across: Ref, down: Ref) -> Lanes:
    """The mean linear colour over a footprint with the sides `across` and `down` about `uv`."""
    size = tm.ivec2(texels[start + mipmaps.WIDTH], texels[start + mipmaps.HEIGHT])
    last_level = texels[start + mipmaps.LAST_LEVEL]
    probes, blends, detail, stride = (
        lanes.Ints(0),
        lanes.Ints(0),
        lanes.Floats(0.0),
        lanes.Vec2s(0.0),
    )
    for lane in range(lanes.WIDTH):
        a, b = across[:, lane] * size, down[:, lane] * size
        length_a, length_b = ti.sqrt(a.x * a.x + a.y * a.y), ti.sqrt(b.x * b.x + b.y * b.y)
        length = at_least(length_a, length_b) + TINY
        width = at_least(ti.abs(a.x * b.y - a.y * b.x) / length, 1.0)
        count = clamp(ti.floor(length / width + 0.7), 1.0, MOST_PROBES)
        probes[lane] = i32(count)
        stride[:, lane] = ti.select(length_a > length_b, across[:, lane], down[:, lane]) / count
        detail[lane] = at_most(log2(at_least(length / count, width)), last_level)
        blends[lane] = ti.select(detail[lane] > 0.01, 2, 1)

    color, at = lanes.Vec3s(0.0), lanes.Vec2s(0.0)
    level, weight = lanes.Ints(0), lanes.Floats(0.0)
    for probe in range(lanes.greatest(probes)):
        for upper in range(lanes.greatest(blends)):
            for lane in range(lanes.WIDTH):
                lower = i32(detail[lane])
                blend = (detail[lane] - lower) * (blends[lane] - 1)
                share = ti.select(upper, blend, 1 - blend) / probes[lane]
                weight[lane] = ti.select(probe < probes[lane], share, 0.0)
                level[lane] = ti.min(lower + upper, last_level)
                at[:, lane] = uv[:, lane] + stride[:, lane] * (probe + 0.5 - 0.5 * probes[lane])
            _add_bilinear(texels, start, size, level, at, weight, color)
    return color


@ti.func
def _add_bilinear(
    texels: Ref, start: i32, size: tm.ivec2, level: Ref, uv: Ref, weight: Ref, color: Ref
) -> None:
    words, shares = lanes.IVec4s(0), lanes.Vec4s(0.0)
    for lane in range(lanes.WIDTH):
        words[:, lane], shares[:, lane] = _neighbours(uv[:, lane], ti.max(size >> level[lane], 1))
    for lane in range(lanes.WIDTH):
        first = start + texels[start + mipmaps.LEVELS + level[lane]]
        if lanes.one_by_one(first):
            break
        for tap in range(4):
            words[tap, lane] = texels[first + words[tap, lane]]
    for tap in range(4):
        for lane in range(lanes.WIDTH):
            color[:, lane] += _decode(words[tap, lane]) * (shares[tap, lane] * weight[lane])


@ti.func
def nearest(texels: Ref, start: i32, uv: tm.vec2) -> tm.vec3:
    """The linear colour of one texel of the finest level."""
    size = tm.ivec2(texels[start + mipmaps.WIDTH], texels[start + mipmaps.HEIGHT])
    at = clamp(ti.cast((uv - ti.floor(uv)) * size, i32), 0, size - 1)
    return _decode(texels[start + texels[start + mipmaps.LEVELS] + at.y * size.x + at.x])


@ti.func
def _decode(word: i32) -> tm.vec3:
    root = ti.cast((word >> tm.ivec3(0, 1, 2) * mipmaps.BITS) & mipmaps.FULL, f32)
    return root * root * mipmaps.FULL**-2


@ti.func
def alpha(texels: Ref, start: i32, uv: tm.vec2) -> f32:
    """Bilinear alpha in the finest level, so that holes keep their shape at any distance."""
    size = tm.ivec2(texels[start + mipmaps.WIDTH], texels[start + mipmaps.HEIGHT])
    places, shares = _neighbours(uv, size)
    first = start + texels[start + mipmaps.ALPHA]
    total = 0.0
    for tap in ti.static(range(4)):
        total += shares[tap] * ((texels[first + (places[tap] >> 2)] >> 8 * (places[tap] & 3)) & 255)
    return total * (1.00001 / 255)  # rounding must not take an opaque texel below a cutoff of 1


@ti.func
def _neighbours(uv: tm.vec2, size: tm.ivec2) -> Lanes:
    """The places of the four texels around a point, and their shares."""
    point = (uv - ti.floor(uv)) * size + 0.5
    above = ti.min(ti.max(ti.cast(point, i32), 0), size)
    part = point - above
    low, high = ti.select(above == 0, size, above) - 1, ti.select(above == size, 0, above)
    places = tm.ivec4(low.x, high.x, low.x, high.x) + size.x * tm.ivec4(
        low.y, low.y, high.y, high.y
    )
    rest = 1 - part
    return places, tm.vec4(rest.x * rest.y, part.x * rest.y, rest.x * part.y, part.x * part.y)
