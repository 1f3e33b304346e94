"""Settling a whole block's shadow at once, where no shadow's edge is near it."""

from typing import Any

from tirender.device import lanes
from tirender.device.fastmath import at_least, at_most
from tirender.device.taichi import Ref, f32, i32, ti, tm

UNSETTLED, LIT, DARK = range(3)
_MOST_BLOCKS = 30  # of the map; to read more would cost as much as the taps


@ti.func
def verdict(shadow_map: Ref, depth: Ref, probes: Ref, radius: f32) -> i32:
    """Whether all the texels within a radius of all the probes say the same.

    Heights are taken above the first probe's plane, so that a slanted floor is level.
    """
    result = UNSETTLED
    if ti.static(lanes.WIDTH > 1):  # a single lane has nothing to share
        origin, slope = probes.point[:2, 0], probes.slope[:, 0]
        first, last = shadow_map.size, tm.ivec2(0)
        for lane in range(lanes.WIDTH):
            first = ti.min(first, ti.cast(probes.point[:2, lane] - radius, i32))
            last = ti.max(last, ti.cast(probes.point[:2, lane] + radius, i32))
        first = ti.max(first, 0) >> lanes.SIDE_BITS
        last = ti.min(last, shadow_map.size - 1) >> lanes.SIDE_BITS
        if (last.x - first.x + 1) * (last.y - first.y + 1) <= _MOST_BLOCKS:
            least, most = _heights(shadow_map, depth, first, last, origin, slope)
            result = LIT | DARK
            for lane in range(lanes.WIDTH):
                step, own = probes.point[:2, lane] - origin, probes.slope[:, lane]
                height = probes.point[2, lane] - slope.x * step.x - slope.y * step.y
                under, over = ti.abs(own - slope), ti.abs(own) + ti.abs(slope)
                lit = most < height - (under.x + under.y) * (radius + 1)
                dark = least > height + (over.x + over.y) * (radius + 1)
                result &= ti.select(lit, LIT, ti.select(dark, DARK, UNSETTLED))
    return result


@ti.func
def _heights(
    shadow_map: Ref, depth: Ref, first: tm.ivec2, last: tm.ivec2, origin: tm.vec2, slope: tm.vec2
) -> Any:
    """The least and the greatest in a rectangle of the map's blocks."""
    lows, highs = lanes.Floats(1e30), lanes.Floats(-1e30)
    for row in range(first.y, last.y + 1):
        for column in range(first.x, last.x + 1):
            stored = depth[shadow_map.first_block + row * shadow_map.row_stride + column]
            for lane in range(lanes.WIDTH):
                step = lanes.pixel(tm.ivec2(column, row), lane) + (0.5 - origin)
                height = ti.bit_cast(stored[lane], f32) - slope.x * step.x - slope.y * step.y
                lows[lane], highs[lane] = at_most(lows[lane], height), at_least(highs[lane], height)
    least, most = lows[0], highs[0]
    for lane in range(lanes.WIDTH):
        least, most = at_most(least, lows[lane]), at_least(most, highs[lane])
    return least, most
