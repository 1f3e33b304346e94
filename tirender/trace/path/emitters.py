"""Choosing a direction toward something that gives light, and the density of any such choice."""

from typing import Any

import numpy as np

from tirender.device import lanes, records
from tirender.device.fastmath import TINY, at_least, at_most, circle, cross, dot, times, unit
from tirender.device.taichi import Lanes, Ref, f32, i32, ti, tm
from tirender.shading import environment, lights, materials, translucence
from tirender.shading.materials import COLOR, EMISSION
from tirender.trace.path.lobes import EXACT
from tirender.trace.path.sources import Glow

_GLOW_WORDS = records.words(Glow)


@ti.func
def _invert(words: Ref, first: i32, count: i32, share: f32) -> Any:
    """Which step of some running sums holds a share, and how far along that step."""
    low, high = 0, count - 1
    while low < high:
        middle = (low + high + 1) >> 1
        if ti.bit_cast(words[first + middle], f32) <= share:
            low = middle
        else:
            high = middle - 1
    start = ti.bit_cast(words[first + low], f32)
    return low, ti.min((share - start) / (_step(words, first + low) + TINY), 0.9999)


@ti.func
def _step(words: Ref, at: i32) -> f32:
    return ti.bit_cast(words[at + 1], f32) - ti.bit_cast(words[at], f32)


@ti.func
def toward_sky(index: Ref, sky: Ref, words: Ref, point: tm.vec2) -> tm.vec3:
    rows = index.sky_rows
    row, down = _invert(words, index.sky_sums, rows, point.y)
    column, across = _invert(words, _row_sums(index, row), 2 * rows, point.x)
    height, girth = circle((row + down) / (2 * rows))
    cosine, sine = circle((column + across) / (2 * rows))
    return times(sky.axes, tm.vec3(-girth * sine, height, girth * cosine))


@ti.func
def _row_sums(index: Ref, row: i32) -> i32:
    return index.sky_sums + index.sky_rows + 1 + row * (2 * index.sky_rows + 1)


@ti.func
def sky_density(index: Ref, sky: Ref, words: Ref, direction: tm.vec3) -> f32:
    rows, uv = index.sky_rows, environment.place(sky, direction)
    column, row = ti.min(ti.cast(uv * tm.vec2(2 * rows, rows), i32), tm.ivec2(2 * rows, rows) - 1)
    chance = _step(words, index.sky_sums + row) * _step(words, _row_sums(index, row) + column)
    return chance * rows * rows / (np.pi**2 * at_least(circle(uv.y / 2).y, 1e-6))


@ti.func
def toward_glow(index: Ref, scene: Ref, words: Ref, start: tm.vec3, point: tm.vec2) -> Any:
    """An offset to a point of a glowing mesh, the light from there, and its density."""
    number, along = _invert(words, index.glow_sums, index.glow_count, point.y)
    glow = records.read_words(Glow, words, index.glows + number * _GLOW_WORDS)
    weights = tm.vec2(1 - point.x, point.x) * ti.sqrt(along)
    offset = glow.a - start + (glow.b - glow.a) * weights.x + (glow.c - glow.a) * weights.y
    material, paint, cover = translucence.paint_at(scene, glow.part, glow.face, weights, True)
    light = (
        paint[EMISSION] + ti.select(material.kind == materials.UNLIT, paint[COLOR], 0.0)
    ) * cover
    normal = unit(cross(unit(glow.b - glow.a), unit(glow.c - glow.a)))
    return offset, light, by_angle(ti.bit_cast(words[glow.part], f32), offset, normal)


@ti.func
def by_angle(per_area: f32, offset: tm.vec3, normal: tm.vec3) -> f32:
    """A density of points on a surface, as one of directions."""
    return at_most(
        per_area * dot(offset, offset) / (ti.abs(dot(unit(offset), normal)) + 1e-9), EXACT
    )


@ti.func
def can_be_met(light: Ref) -> i32:
    """A point, a line, or a light that shines through things, is found only by sampling it."""
    has_area = light.shape == lights.BALL or cross(light.width, light.height).norm_sqr() > 0
    return has_area and light.casts_shadows


@ti.func
def meet(light: Ref, origins: Ref, directions: Ref) -> Lanes:
    """Where unit rays meet a lamp: the distance, the radiance over its colour, and a density.

    That is of choosing evenly over it, which is near enough to what is done to weigh samples by.
    """
    found = lanes.Vec3s(0.0)
    if light.shape == lights.BALL:
        for lane in range(lanes.WIDTH):
            offset = light.position - origins[:, lane] * light.local
            axis, distance, strength = lights.arriving(light, offset)
            rim = at_most(light.radius / distance, 1.0) ** 2
            aside = cross(axis, directions[:, lane])
            sine, cosine = dot(aside, aside), dot(axis, directions[:, lane])
            inside = (sine < rim) & (cosine > 0)
            reach = distance * (cosine - ti.sqrt(at_least(rim - sine, 0.0)))
            density = at_most((1 + ti.sqrt(1 - rim)) / (2 * np.pi * rim + TINY), EXACT)
            radiance = ti.select(inside, strength / at_least(rim, 1e-15), 0.0)
            found[:, lane] = tm.vec3(ti.select(light.local > 0, reach, 1e14), radiance, density)
    else:
        squares = tm.vec2(dot(light.width, light.width), dot(light.height, light.height))
        for lane in range(lanes.WIDTH):
            slant, offset = dot(directions[:, lane], light.axis), light.position - origins[:, lane]
            reach = dot(offset, light.axis) / at_most(slant, -1e-9)
            step = directions[:, lane] * reach
            across = tm.vec2(dot(step - offset, light.width), dot(step - offset, light.height))
            within = ti.abs(across) * 2 < squares
            density = by_angle(ti.rsqrt(squares.x * squares.y + TINY), step, light.axis)
            _, _, strength = lights.arriving(light, step)
            inside = within.x & within.y & (reach > 0) & (slant < 0)
            found[:, lane] = tm.vec3(
                reach, ti.select(inside, np.pi * strength * density, 0.0), density
            )
    return found
