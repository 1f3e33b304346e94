"""Two ways to find the samples of a scan line that a triangle covers. They find the same ones."""

from tirender.device.fastmath import at_least
from tirender.device.taichi import Ref, f32, i32, ti, tm
from tirender.raster import edges

_ONE = 2.0**30  # in fixed point


@ti.func
def by_edges(triangle: Ref, line: Ref, plot: Ref, context: Ref) -> None:
    """Test every sample of the bounding box against the three edge functions (Pineda 1988)."""
    at_left = triangle.b * line.y + edges.constants(triangle, line.offset)
    for x in range(triangle.first.x, triangle.last.x + 1):
        if (at_left + triangle.a * x).min() >= 0:
            plot(context, line, triangle, x, _nearness(triangle, line, x))


@ti.func
def by_scanline(triangle: Ref, line: Ref, plot: Ref, context: Ref) -> None:
    """Fill the span between two edges, adding a constant to the depth at each step.

    The sum is in fixed point, since a float's rounding would pile up along the span.
    """
    left, right = _span(triangle, line)
    first, last = _nearness(triangle, line, left), _nearness(triangle, line, right)
    unit = at_least(at_least(first, last), 1e-20) / _ONE
    z, step = i32(first / unit), i32(ti.round((last - first) / unit / ti.max(right - left, 1)))
    for x in range(left, right + 1):
        plot(context, line, triangle, x, z * unit)
        z += step


@ti.func
def _span(triangle: Ref, line: Ref) -> tm.ivec2:
    """The first and last sample inside: where each edge's function a x + rest passes zero."""
    rest = triangle.b * line.y + edges.constants(triangle, line.offset)
    left, right = triangle.first.x, triangle.last.x
    for k in ti.static(range(3)):
        if triangle.a[k] > 0:
            left = ti.max(left, -(rest[k] // triangle.a[k]))
        elif triangle.a[k] < 0:
            right = ti.min(right, rest[k] // -triangle.a[k])
        elif rest[k] < 0:
            right = -1
    return tm.ivec2(left, right)


@ti.func
def _nearness(triangle: Ref, line: Ref, x: i32) -> f32:
    step = edges.from_corner(triangle, tm.ivec2(x, line.y), line.offset)
    return ti.bit_cast(edges.depth_bits(triangle, step), f32)


FILLS = {"edges": by_edges, "scanline": by_scanline}
