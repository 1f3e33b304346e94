"""Triangles on the screen: snapped corners, exact edge functions, and a plane of nearness.

A triangle is a row of ten words: three x and three y in subpixels, three nearnesses, and its id.
"""

from typing import Any

from tirender.device.taichi import Ref, f32, i32, rows_of, ti, tm
from tirender.raster.canvas import SUBPIXEL_BITS, SUBPIXELS

WORDS = 10
ScreenTriangles: Any = rows_of(WORDS, i32)
_FRACTION = SUBPIXELS - 1


@ti.func
def pack(xs: tm.ivec3, ys: tm.ivec3, nearness: tm.vec3, triangle_id: i32) -> Any:
    return ti.types.vector(WORDS, i32)(xs, ys, ti.bit_cast(nearness, i32), triangle_id)


@ti.func
def doubled_area(xs: tm.ivec3, ys: tm.ivec3) -> f32:
    """Above 0 if the corners run clockwise on the screen. Its sign is exact.

    The products need 40 bits, so whole pixels and their fractions are summed apart.
    """
    a, b, x, y = ys[0] - ys[1], xs[1] - xs[0], xs[2] - xs[0], ys[2] - ys[0]
    low = a * (x & _FRACTION) + b * (y & _FRACTION)
    high = a * (x >> SUBPIXEL_BITS) + b * (y >> SUBPIXEL_BITS) + (low >> SUBPIXEL_BITS)
    return f32(high) * SUBPIXELS + (low & _FRACTION)


@ti.func
def pixel_box(canvas: Ref, xs: tm.ivec3, ys: tm.ivec3) -> Any:
    """The first and last pixel that may have a sample inside. The first is greater if none has."""
    low = tm.ivec2(ti.min(xs[0], xs[1], xs[2]), ti.min(ys[0], ys[1], ys[2]))
    high = tm.ivec2(ti.max(xs[0], xs[1], xs[2]), ti.max(ys[0], ys[1], ys[2]))
    first = ti.max((low + canvas.margin - 1) >> SUBPIXEL_BITS, 0)
    return first, ti.min((high - canvas.margin) >> SUBPIXEL_BITS, canvas.size - 1)


@ti.dataclass
class Edges:
    """Edge k runs from corner k. Its function, a x + b y + c, is not negative inside."""

    xs: tm.ivec3
    ys: tm.ivec3
    a: tm.ivec3
    b: tm.ivec3
    nearness: f32  # at the first corner
    slope: tm.vec2  # of nearness, per pixel
    least: f32
    most: f32
    id: i32


@ti.func
def unpack(words: Ref) -> Edges:
    xs, ys, nearness = words[0:3], words[3:6], ti.bit_cast(words[6:9], f32)
    area = doubled_area(xs, ys)
    a, b = ys - ys.yzx, xs.yzx - xs
    rise = nearness.yz - nearness.x
    slope = (tm.vec2(a[2], b[2]) * rise[0] + tm.vec2(a[0], b[0]) * rise[1]) * (SUBPIXELS / area)
    turn = ti.select(area > 0, 1, -1)
    least, most = ti.min(*nearness), ti.max(*nearness)
    return Edges(xs, ys, a * turn, b * turn, nearness.x, slope, least, most, words[9])


@ti.func
def constants(edges: Ref, offset: tm.ivec2) -> tm.ivec3:
    """Each edge's c, for whole pixels x and y and a sample at `offset` within them.

    This is the exact function divided by SUBPIXELS and rounded down, which keeps its sign.
    A sample on an edge belongs to the triangle if that is a top or left edge.
    """
    owned = (edges.a > 0) | ((edges.a == 0) & (edges.b > 0))
    fine = edges.a * (offset.x - (edges.xs & _FRACTION)) + ti.select(owned, 0, -1)
    fine += edges.b * (offset.y - (edges.ys & _FRACTION))
    whole = edges.a * (edges.xs >> SUBPIXEL_BITS) + edges.b * (edges.ys >> SUBPIXEL_BITS)
    return (fine >> SUBPIXEL_BITS) - whole


@ti.func
def from_corner(edges: Ref, pixel: tm.ivec2, offset: tm.ivec2) -> tm.vec2:
    """In pixels, from the first corner to a sample."""
    return (pixel * SUBPIXELS + offset - tm.ivec2(edges.xs[0], edges.ys[0])) * (1 / SUBPIXELS)


@ti.func
def depth_bits(edges: Ref, step: tm.vec2) -> i32:
    """The bits of the nearness at a step from the first corner. A sliver's plane may overshoot."""
    nearness = edges.nearness + edges.slope.x * step.x + edges.slope.y * step.y
    return ti.bit_cast(ti.min(ti.max(nearness, edges.least), edges.most), i32)
