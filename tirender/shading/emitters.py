"""Choosing a point on a light that has a size.

Each way of choosing weights its beam so that the mean over the unit square is the whole light.
Spreading the choices evenly over the angle that the light fills cancels its falloff with distance,
which is most of the noise when it is near.
"""

from typing import Any

import numpy as np

from tirender.device import lanes
from tirender.device.fastmath import TINY, angle, at_least, at_most, circle, clamp, dot, tangents
from tirender.device.taichi import Ref, f32, ti, tm
from tirender.shading.lights import BALL, LINE, arriving, from_middle

_TURN = 2 * np.pi
_LEAST_SOLID_ANGLE = 0.2  # below this, a rectangle's area is as good and far cheaper to sample


@ti.func
def sample(light: Ref, positions: Ref, points: Ref, beams: Ref) -> None:
    if light.shape >= LINE:  # or a rectangle
        places, weights = points, lanes.Floats(1.0)
        if light.shape == LINE:
            _along_line(light, positions, places, weights)
        else:
            _over_rectangle(light, positions, places, weights)
        for lane in range(lanes.WIDTH):
            across = light.width * (places[0, lane] - 0.5) + light.height * (places[1, lane] - 0.5)
            toward, distance, strength = arriving(
                light, light.position - positions[:, lane] + across
            )
            beams.toward[:, lane], beams.distance[lane] = toward, distance
            beams.strength[lane] = strength * weights[lane]
    else:
        from_middle(light, positions, beams)
        if light.shape == BALL:
            _widen(light.radius, points, beams)


@ti.func
def _widen(radius: f32, points: Ref, beams: Ref) -> None:
    """Spread beams from a ball's middle over the cone that it fills."""
    for lane in range(lanes.WIDTH):
        axis, distance = beams.toward[:, lane], beams.distance[lane]
        rim = at_most(radius / distance, 1.0) ** 2  # the square of the cone's sine
        gain = 2 / (1 + ti.sqrt(1 - rim))
        drop = points[1, lane] * rim * gain / 2  # 1 - cosine, without the cancellation
        squared_sine = drop * (2 - drop)
        around = circle(points[0, lane]) * ti.sqrt(squared_sine)
        first, second = tangents(axis)
        beams.toward[:, lane] = axis * (1 - drop) + first * around.x + second * around.y
        beams.distance[lane] = distance * (1 - drop - ti.sqrt(at_least(rim - squared_sine, 0.0)))
        beams.strength[lane] *= gain


@ti.func
def _along_line(light: Ref, positions: Ref, places: Ref, weights: Ref) -> None:
    """Evenly by angle (Kulla and Fajardo 2012), where the line looks long."""
    length = ti.sqrt(dot(light.width, light.width) + TINY)
    axis = light.width / length
    for lane in range(lanes.WIDTH):
        offset = light.position - positions[:, lane]
        middle = dot(offset, axis)
        aside = offset - axis * middle
        height = ti.sqrt(dot(aside, aside) + TINY)
        first, last = angle(middle - length / 2, height), angle(middle + length / 2, height)
        cosine, sine = circle((first + (last - first) * places[1, lane]) * (1 / _TURN))
        along = height * sine / at_least(cosine, 1e-6)
        weight = (last - first) * (height * height + along * along) / (height * length + TINY)
        near = (last - first > 0.05) & (height > 1e-3 * length)
        places[0, lane] = ti.select(near, (along - middle) / length + 0.5, places[1, lane])
        weights[lane] = ti.select(near, weight, 1.0)


@ti.func
def _over_rectangle(light: Ref, positions: Ref, places: Ref, weights: Ref) -> None:
    """Evenly by solid angle, where the rectangle looks large."""
    sides = ti.sqrt(tm.vec2(dot(light.width, light.width), dot(light.height, light.height)) + TINY)
    area, any_near = sides.x * sides.y, 0
    for lane in range(lanes.WIDTH):
        offset = light.position - positions[:, lane]
        any_near |= ti.select(area > _LEAST_SOLID_ANGLE * dot(offset, offset), 1, 0)
    if any_near:
        for lane in range(lanes.WIDTH):
            offset = light.position - positions[:, lane]
            height = at_least(-dot(offset, light.axis), 1e-4 * (sides.x + sides.y))
            low = (
                tm.vec2(dot(offset, light.width), dot(offset, light.height)) / sides - sides / 2
            ) / height
            found, solid_angle = _spherical_rectangle(low, low + sides / height, places[:, lane])
            reach = 1 + found.x * found.x + found.y * found.y
            weight = solid_angle * reach * ti.sqrt(reach) * height * height / area
            near = (area > _LEAST_SOLID_ANGLE * dot(offset, offset)) & (solid_angle > 0.02)
            places[:, lane] = ti.select(near, (found - low) * height / sides, places[:, lane])
            weights[lane] = ti.select(near, weight, 1.0)


@ti.func
def _spherical_rectangle(low: tm.vec2, high: tm.vec2, point: tm.vec2) -> Any:
    """A place on a rectangle in the plane z = 1, and its solid angle (Urena et al. 2013)."""
    left = _wedge(low.x, high.y) - _wedge(low.x, low.y)
    solid_angle = _wedge(high.x, high.y) - _wedge(high.x, low.y) - left
    # The x that leaves the chosen share of the solid angle on its left.
    cosine, sine = circle((left + point.x * solid_angle) * (1 / _TURN))
    ends = tm.vec2(low.y, high.y)
    tilts = ends * ti.rsqrt(1 + ends * ends)
    spread = at_least(
        tilts.x * tilts.x + tilts.y * tilts.y - 2 * tilts.x * tilts.y * cosine - sine * sine, 1e-12
    )
    x = clamp(
        ti.abs(sine) * ti.rsqrt(spread) * ti.select(left + point.x * solid_angle < 0, -1.0, 1.0),
        low.x,
        high.x,
    )
    # Along that x, the sine of the elevation is uniform.
    squared = 1 + x * x
    sines = ends * ti.rsqrt(squared + ends * ends)
    rise = sines.x + (sines.y - sines.x) * point.y
    y = rise * ti.sqrt(squared / at_least(1 - rise * rise, 1e-12))
    return tm.vec2(x, clamp(y, low.y, high.y)), solid_angle


@ti.func
def _wedge(x: f32, y: f32) -> f32:
    """The signed solid angle of the rectangle from (0, 0, 1) to (x, y, 1)."""
    return angle(x * y, ti.sqrt(1 + x * x + y * y))
