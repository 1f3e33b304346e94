"""The insides of things: glass that absorbs, and random walks under a surface.

A walk's steps are drawn for one colour channel, chosen by its weight, and then weighted for all
three (Chiang et al. 2016).
"""

import numpy as np

from tirender.device.fastmath import TINY, at_least, circle, clamp, dot, exp2, log2
from tirender.device.taichi import f32, i32, ti, tm

MOST_STEPS = 256  # of one walk
_LN2 = float(np.log(2))


@ti.func
def transmittance(extinction: tm.vec3, distance: f32) -> tm.vec3:
    powers = -ti.min(extinction * distance, 1e4) * (1 / _LN2)
    return tm.vec3(exp2(powers.x), exp2(powers.y), exp2(powers.z))


@ti.func
def single_scattering(color: tm.vec3) -> tm.vec3:
    """The albedo of one step that gives a thick slab this colour (van de Hulst's fit, inverted)."""
    c = clamp(color, 0.0, 1.0)
    s = 4.09712 + 4.20863 * c - ti.sqrt(9.59217 + c * (41.6808 + c * 17.7126))
    return clamp(1 - s * s, 0.0, 1.0)


@ti.func
def _channels(weight: tm.vec3) -> tm.vec3:
    return weight / (weight.sum() + TINY)


@ti.func
def free_path(extinction: tm.vec3, weight: tm.vec3, point: tm.vec2) -> f32:
    odds = _channels(weight)
    later = ti.select(point.x < odds.x + odds.y, extinction.y, extinction.z)
    return -log2(1 - point.y) * _LN2 / (ti.select(point.x < odds.x, extinction.x, later) + TINY)


@ti.func
def step_weight(
    extinction: tm.vec3, albedo: tm.vec3, weight: tm.vec3, distance: f32, hit: i32
) -> tm.vec3:
    """For a step that ends at a surface, or else by scattering."""
    chance = transmittance(extinction, distance) * ti.select(hit, 1.0, extinction)
    return chance * ti.select(hit, 1.0, albedo) / (dot(chance, _channels(weight)) + TINY)


@ti.func
def any_direction(point: tm.vec2) -> tm.vec3:
    height = 1 - 2 * point.y
    return tm.vec3(circle(point.x) * ti.sqrt(at_least(1 - height * height, 0.0)), height)
