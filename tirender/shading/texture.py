"""Texture lookups: trilinear, and anisotropic by probes along the footprint."""

from tirender.device import lanes
from tirender.device.fastmath import TINY, at_least, at_most, clamp, log2
from tirender.device.taichi import Lanes, Ref, f32, i32, ti, tm
from tirender.shading import mipmaps
from tirender.shading.materials import CLAMP, MIRROR, REPEAT

MOST_PROBES = 8
STEPS = MOST_PROBES * 2 * 12  # loop turns in one lookup, at most


@ti.func
def filtered(texels: Ref, how: Ref, uv: Ref, across: Ref, down: Ref) -> Lanes:
    """A map's mean over a footprint with the sides `across` and `down` about `uv`."""
    size = tm.ivec2(texels[how.start + mipmaps.WIDTH], texels[how.start + mipmaps.HEIGHT])
    last_level = texels[how.start + mipmaps.LAST_LEVEL]
    probes, blends = lanes.Ints(0), lanes.Ints(0)
    detail, stride = lanes.Floats(0.0), lanes.Vec2s(0.0)
    for lane in range(lanes.WIDTH):
        a, b = across[:, lane] * (size * how.mipmaps), down[:, lane] * (size * how.mipmaps)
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
            _add_bilinear(texels, how, size, level, at, weight, color)
    return color


@ti.func
def _add_bilinear(
    texels: Ref, how: Ref, size: tm.ivec2, level: Ref, uv: Ref, weight: Ref, color: Ref
) -> None:
    words, shares = lanes.IVec4s(0), lanes.Vec4s(0.0)
    for lane in range(lanes.WIDTH):
        point, sides = _folded(uv[:, lane], how.wrap), ti.max(size >> level[lane], 1)
        words[:, lane], shares[:, lane] = neighbours(point, sides, how.wrap, how.nearest)
    for lane in range(lanes.WIDTH):
        first = how.start + texels[how.start + mipmaps.LEVELS + level[lane]]
        if lanes.one_by_one(first):
            break
        for tap in range(4):
            words[tap, lane] = texels[first + words[tap, lane]]
    for tap in range(4):
        for lane in range(lanes.WIDTH):
            color[:, lane] += _decode(words[tap, lane]) * (shares[tap, lane] * weight[lane])


@ti.func
def finest(texels: Ref, how: Ref, uv: tm.vec2) -> tm.vec3:
    """A map at one point of its finest level, where holes keep their shape at any distance."""
    size = tm.ivec2(texels[how.start + mipmaps.WIDTH], texels[how.start + mipmaps.HEIGHT])
    places, shares = neighbours(_folded(uv, how.wrap), size, how.wrap, how.nearest)
    first, total = how.start + texels[how.start + mipmaps.LEVELS], tm.vec3(0)
    for tap in range(4):
        total += _decode(texels[first + places[tap]]) * shares[tap]
    return total


@ti.func
def _decode(word: i32) -> tm.vec3:
    root = ti.cast((word >> tm.ivec3(0, 1, 2) * mipmaps.BITS) & mipmaps.FULL, f32)
    return root * root * mipmaps.FULL**-2


@ti.func
def _folded(uv: tm.vec2, wrap: tm.ivec2) -> tm.vec2:
    """Brought to between 0 and 1."""
    mirrored = ti.abs(uv - 2 * ti.floor(uv * 0.5 + 0.5))
    repeated = ti.select(wrap == MIRROR, mirrored, uv - ti.floor(uv))
    return ti.select(wrap == CLAMP, clamp(uv, 0.0, 1.0), repeated)


@ti.func
def neighbours(uv: tm.vec2, size: tm.ivec2, wrap: tm.ivec2, nearest: i32) -> Lanes:
    """The places of the four texels around a point of the unit square, and their shares."""
    point = uv * size + 0.5
    above = ti.min(ti.max(ti.cast(point, i32), 0), size)
    part = ti.select(nearest, ti.floor(point - above + 0.5), point - above)
    around = ti.select(wrap == REPEAT, size - 1, 0)  # how far it is to the opposite edge
    low = ti.select(above == 0, around, above - 1)
    high = ti.select(above == size, size - 1 - around, above)
    columns, rows = tm.ivec4(low.x, high.x, low.x, high.x), tm.ivec4(low.y, low.y, high.y, high.y)
    rest = 1 - part
    shares = tm.vec4(rest.x * rest.y, part.x * rest.y, rest.x * part.y, part.x * part.y)
    return columns + size.x * rows, shares
