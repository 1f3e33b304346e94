"""Triangles on the screen: snapped corners, exact edge functions, and a plane of nearness."""

from typing import Any

from tirender.device.fastmath import at_least, at_most, clamp
from tirender.device.taichi import Ref, f32, i32, rows_of, ti, tm
from tirender.raster.canvas import SUBPIXEL_BITS, SUBPIXELS

WORDS = 16  # one cache line; `measure` gives their order
Words: Any = ti.types.vector(WORDS, i32)
ScreenTriangles: Any = rows_of(WORDS, i32)
_DEPTH_ROUNDING = 16  # in last places
_FRACTION = SUBPIXELS - 1


@ti.func
def _doubled_area(xs: tm.ivec3, ys: tm.ivec3) -> f32:
    """Above 0 if the corners run clockwise on the screen. Its sign is exact.

    The products need 40 bits, so whole pixels and their fractions are summed apart.
    """
    a, b, x, y = ys[0] - ys[1], xs[1] - xs[0], xs[2] - xs[0], ys[2] - ys[0]
    low = a * (x & _FRACTION) + b * (y & _FRACTION)
    high = a * (x >> SUBPIXEL_BITS) + b * (y >> SUBPIXEL_BITS) + (low >> SUBPIXEL_BITS)
    return f32(high) * SUBPIXELS + (low & _FRACTION)


@ti.func
def _pixel_box(canvas: Ref, xs: tm.ivec3, ys: tm.ivec3) -> Any:
    """The first and last pixel that may have a sample inside. The first is greater if none has."""
    low = tm.ivec2(ti.min(xs[0], xs[1], xs[2]), ti.min(ys[0], ys[1], ys[2]))
    high = tm.ivec2(ti.max(xs[0], xs[1], xs[2]), ti.max(ys[0], ys[1], ys[2]))
    first = ti.max((low + canvas.margin - 1) >> SUBPIXEL_BITS, 0)
    return first, ti.min((high - canvas.margin) >> SUBPIXEL_BITS, canvas.size - 1)


@ti.func
def measure(canvas: Ref, xs: tm.ivec3, ys: tm.ivec3, nearness: tm.vec3, tag: i32) -> Any:
    """A triangle's words, with its corners put in clockwise order, and its area as it came.

    The area is 0 if the triangle is sure to cover no sample.
    """
    area = _doubled_area(xs, ys)
    first, last = _pixel_box(canvas, xs, ys)
    across, down, rise = xs.yz - xs.x, ys.yz - ys.x, nearness.yz - nearness.x
    slope = tm.vec2(down.y * rise.x - down.x * rise.y, across.x * rise.y - across.y * rise.x)
    slope *= SUBPIXELS / ti.select(area == 0, 1.0, area)
    least = at_most(at_most(nearness.x, nearness.y), nearness.z)
    most = at_least(at_least(nearness.x, nearness.y), nearness.z)
    plane = ti.bit_cast(ti.Vector([nearness.x, slope.x, slope.y, least, most]), i32)
    corners = ti.select(area > 0, xs, xs.xzy), ti.select(area > 0, ys, ys.xzy)
    words = Words(first, last, corners[0], corners[1], plane, ti.select(area > 0, tag, -tag))
    return words, ti.select((first.x <= last.x) & (first.y <= last.y), area, 0.0)


@ti.dataclass
class Edges:
    """Edge k runs from corner k. Its function, a x + b y + c, is not negative inside."""

    first: tm.ivec2  # with `last`, the box of pixels
    last: tm.ivec2
    xs: tm.ivec3  # in subpixels
    ys: tm.ivec3
    a: tm.ivec3
    b: tm.ivec3
    nearness: f32  # at the first corner
    slope: tm.vec2  # of nearness, per pixel
    least: f32
    most: f32
    tag: i32  # a triangle's id, or a volume face's weight; negated if it came anticlockwise


@ti.func
def unpack(words: Ref) -> Edges:
    xs, ys, plane = words[4:7], words[7:10], ti.bit_cast(words[10:15], f32)
    a, b = ys - ys.yzx, xs.yzx - xs
    return Edges(  # type: ignore[call-arg]
        words[:2], words[2:4], xs, ys, a, b, plane[0], plane[1:3], *plane[3:], words[15]
    )


@ti.func
def constants(edges: Ref, offset: tm.ivec2) -> tm.ivec3:
    """Each edge's c, for whole pixels x and y and a sample at `offset` within them.

    This is the exact function divided by SUBPIXELS and rounded down, which keeps its sign.
    A sample on an edge belongs to the triangle if that is a top or left edge.
    """
    owned = 2 * edges.a + ti.select(edges.b > 0, 1, 0) > 0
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
    return ti.bit_cast(clamp(nearness, edges.least, edges.most), i32)


@ti.func
def recede(edges: Ref) -> None:
    """Move a volume's face back past any rounding, to leave a surface outside its own volume."""
    step = (ti.abs(edges.slope.x) + ti.abs(edges.slope.y)) * (2 / SUBPIXELS)
    edges.nearness -= step
    edges.least, edges.most = edges.least - step, edges.most - step


@ti.func
def crossings(canvas: Ref, edges: Ref, bits: i32, surface_bits: i32) -> i32:
    """What a volume's face adds to a sample's count, by z-fail or by z-pass."""
    behind = bits <= surface_bits + _DEPTH_ROUNDING
    return ti.select(
        canvas.counts_behind, ti.select(behind, edges.tag, 0), ti.select(behind, 0, -edges.tag)
    )
