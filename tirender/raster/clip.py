"""Sutherland-Hodgman clipping against the guard band and the near plane, and the viewport."""

from typing import Any

from tirender.device.fastmath import at_least, clamp, cross, dot
from tirender.device.taichi import Ref, f32, i32, ti, tm
from tirender.raster.canvas import GUARD_BAND, LARGEST_SIDE, SUBPIXELS

PLANES = 5  # near comes last: it is so close to the eye that a cut there loses precision
MOST_CORNERS = 3 + PLANES
MOST_PIECES = MOST_CORNERS - 2
_LOW, _HIGH = -GUARD_BAND, LARGEST_SIDE + GUARD_BAND

# A column for each corner: its place in clip space, then on the screen.
Polygon: Any = ti.types.matrix(7, MOST_CORNERS, f32)


@ti.func
def to_screen(clip: tm.vec4) -> tm.vec3:
    """x and y in whole subpixels, and nearness."""
    point = clip.xyz * (1 / at_least(clip.w, 1e-20))
    return tm.vec3(ti.floor(clamp(point.xy, _LOW, _HIGH) * SUBPIXELS + 0.5), point.z)


@ti.func
def _heights(clip: tm.vec4) -> Any:
    """How far inside each plane a point is."""
    low, high = clip.xy - _LOW * clip.w, _HIGH * clip.w - clip.xy
    return ti.Vector([low.x, high.x, low.y, high.y, clip.w - clip.z])


@ti.func
def outcode(clip: tm.vec4) -> i32:
    """A bit for each plane that a point is outside."""
    heights, code = _heights(clip), 0
    for plane in ti.static(range(PLANES)):
        code |= ti.select(heights[plane] < 0, 1 << plane, 0)
    return code


@ti.func
def cut(polygon: Ref) -> i32:
    """Clip the triangle in a polygon's first three columns. Returns how many corners are left."""
    count = ti.select(_through_eye(polygon), 0, 3)
    for plane in range(PLANES):
        before, corners = polygon, count
        count = 0
        for index in range(corners):
            here, there = before[:, index], before[:, ti.select(index + 1 < corners, index + 1, 0)]
            rise, fall = _heights(here[:4])[plane], _heights(there[:4])[plane]
            # Only rounding, in a polygon with no area, can make more than MOST_CORNERS.
            if rise >= 0 and count < MOST_CORNERS:
                polygon[:, count] = here
                count += 1
            if (rise >= 0) != (fall >= 0) and count < MOST_CORNERS:
                # Always from the inside out, so that neighbours cut their shared edge alike.
                inner = ti.select(rise >= 0, here[:4], there[:4])
                outer = ti.select(rise >= 0, there[:4], here[:4])
                crossing = inner + (outer - inner) * (ti.max(rise, fall) / ti.abs(rise - fall))
                polygon[:4, count], polygon[4:, count] = crossing, to_screen(crossing)
                count += 1
    return count


@ti.func
def cut_line(a: Ref, b: Ref) -> i32:
    """Clip the line between two points. Returns whether any of it is left."""
    left = 1
    for plane in range(PLANES):
        rise, fall = _heights(a)[plane], _heights(b)[plane]
        if rise < 0 and fall < 0:
            left = 0
        elif rise < 0:
            a = b + (a - b) * (fall / (fall - rise))
        elif fall < 0:
            b = a + (b - a) * (rise / (rise - fall))
    return left and a.w > 0 and b.w > 0


@ti.func
def _through_eye(polygon: Ref) -> i32:
    """Whether a triangle is edge-on, within rounding. Its cut corners could land anywhere."""
    even = tm.vec3(1 / LARGEST_SIDE, 1 / LARGEST_SIDE, 1)
    a, b, c = polygon[:4, 0].xyw * even, polygon[:4, 1].xyw * even, polygon[:4, 2].xyw * even
    normal = cross(b - a, c - a)
    reach = ti.sqrt(ti.max(dot(a, a), dot(b, b), dot(c, c)) * dot(normal, normal))
    return ti.min(a.z, b.z, c.z) <= 0 and ti.abs(dot(normal, a)) <= 2e-7 * reach
