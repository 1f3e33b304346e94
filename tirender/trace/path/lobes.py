"""What a vertex does with light: Lambert's lobe, facets that reflect or refract, and passing on.

Each lobe is weighed against the lights' samples by itself, so none needs the others' densities.
"""

from typing import Any

import numpy as np

from tirender.device import lanes
from tirender.device.fastmath import TINY, at_least, dot, unit
from tirender.device.taichi import Lanes, Ref, f32, i32, ti, tm
from tirender.shading import pbr, scatter
from tirender.trace.path import microfacet
from tirender.trace.path.vertex import (
    COVER,
    DEPTHS,
    DIELECTRIC,
    FRESNEL,
    GLASS,
    MATTE,
    MIRROR,
    OUTWARD,
    PASSING,
    RATIO,
    SCHLICK,
    SHADING,
    WIDTH,
)

ONWARD, DIFFUSE, REFLECTED, REFRACTED = range(4)
EXACT = 1e15  # the density of a direction that no sample of a light competes for


@ti.func
def balance(own: f32, other: f32) -> f32:
    """The power heuristic (Veach 1997), in a form that cannot overflow."""
    ratio = ti.min(other / (own + TINY), 1e15)
    return 1 / (1 + ratio * ratio)


@ti.func
def _at_facet(rows: Ref, lane: i32, cosine: f32) -> Any:
    """How much a facet reflects, and how much it refracts."""
    mirror, glass, kind = rows[MIRROR, lane], rows[GLASS, lane], rows[FRESNEL, lane]
    share = scatter.reflectance(cosine, rows[RATIO, lane])
    turned = ti.select(kind == DIELECTRIC, share, ti.select(share > 0.9999, 1.0, 0.0))
    rise = ti.select(kind == SCHLICK, pbr.schlick(cosine), 0.0)
    plain = mirror + (1 - mirror) * rise + glass * turned
    return ti.select(kind == DIELECTRIC, mirror * share, plain), glass * (1 - turned)


@ti.func
def chances(rows: Ref, lane: i32, to_eye: tm.vec3) -> tm.vec3:
    """Of choosing to pass on, Lambert's lobe, or a facet."""
    reflected, refracted = _at_facet(rows, lane, dot(rows[SHADING, lane], to_eye))
    matte, facets = rows[MATTE, lane].sum(), (reflected + refracted).sum()
    facets = ti.select(facets > 0, at_least(facets, 0.15 * matte), 0.0)  # highlights are bright
    sizes = tm.vec3(rows[PASSING, lane].sum(), tm.vec2(matte, facets) * rows[COVER, lane])
    return sizes * (1 / (sizes.sum() + TINY))


@ti.func
def _any_facets(path: Ref) -> i32:
    found = 0
    for lane in range(lanes.WIDTH):
        found |= ti.select(path.odds[2, lane] > 0, 1, 0)
    return found


@ti.func
def answer(rows: Ref, path: Ref, beams: Ref) -> Lanes:
    """The BSDF times the cosine, as far as each light's sample should count."""
    shares = lanes.Vec3s(0.0)
    for lane in range(lanes.WIDTH):
        lambert = at_least(dot(rows[SHADING, lane], beams.toward[:, lane]), 0.0) * (1 / np.pi)
        lambert *= balance(beams.density[lane], path.odds[1, lane] * lambert) * rows[COVER, lane]
        # A walk is lit where it comes out.
        shares[:, lane] = rows[MATTE, lane] * ti.select(rows[DEPTHS, lane].sum() > 0, 0.0, lambert)
    if _any_facets(path):
        for lane in range(lanes.WIDTH):
            normal, width, to_eye = rows[SHADING, lane], rows[WIDTH, lane], path.to_eye[:, lane]
            half = unit(beams.toward[:, lane] + to_eye)
            found = microfacet.reflection_density(dot(normal, half), dot(normal, to_eye), width)
            gloss = found * microfacet.unhidden(dot(normal, beams.toward[:, lane]), width)
            gloss *= balance(beams.density[lane], path.odds[2, lane] * found) * rows[COVER, lane]
            reflected, _ = _at_facet(rows, lane, dot(half, to_eye))
            shares[:, lane] += reflected * ti.select(width > microfacet.SMOOTH, gloss, 0.0)
    return shares


@ti.func
def sample(rows: Ref, path: Ref, points: Ref) -> Lanes:
    """The kind of lobe, a direction with its density, and its weight.

    Row 1 of `points` chooses the lobe, and rows 2 and 3 the direction.
    """
    kinds, ways, weights = lanes.Ints(0), lanes.Vec4s(0.0), lanes.Vec3s(0.0)
    for lane in range(lanes.WIDTH):
        normal, odds = rows[SHADING, lane], path.odds[:, lane]
        way, onward = scatter.cosine_lobe(normal, points[2:4, lane]), points[1, lane] < odds[0]
        density = odds[1] * dot(normal, way) * (1 / np.pi)
        weight = ti.select(onward, rows[PASSING, lane], rows[MATTE, lane] * rows[COVER, lane])
        kinds[lane] = ti.select(onward, ONWARD, DIFFUSE)
        ways[:, lane] = tm.vec4(scatter.toward_side(way, rows[OUTWARD, lane]), density)
        weights[:, lane] = weight * (1 / (ti.select(onward, odds[0], odds[1]) + TINY))
    if _any_facets(path):
        for lane in range(lanes.WIDTH):
            odds = path.odds[:, lane]
            choice = (points[1, lane] - odds[0] - odds[1]) / (odds[2] + TINY)
            kind, found, weight = _sample_facet(
                rows, lane, path.to_eye[:, lane], odds[2], choice, points[2:4, lane]
            )
            chosen = (choice >= 0) & (odds[2] > 0)
            kinds[lane] = ti.select(chosen, kind, kinds[lane])
            ways[:, lane] = ti.select(chosen, found, ways[:, lane])
            weights[:, lane] = ti.select(chosen, ti.min(weight, 1e6), weights[:, lane])
    return kinds, ways, weights


@ti.func
def _sample_facet(
    rows: Ref, lane: i32, to_eye: tm.vec3, chance: f32, choice: f32, point: tm.vec2
) -> Any:
    normal, outward, width = rows[SHADING, lane], rows[OUTWARD, lane], rows[WIDTH, lane]
    facing = ti.select(dot(normal, to_eye) > 0, normal, outward)
    facet = scatter.facet(facing, to_eye, ti.sqrt(width), point)
    cosine = at_least(dot(facet, to_eye), 0.0)
    reflected, refracted = _at_facet(rows, lane, cosine)
    back = reflected.sum() / (reflected.sum() + refracted.sum() + TINY)
    turns, smooth = (choice < back) | (back > 0.9999), width <= microfacet.SMOOTH

    bent, side = scatter.refracted(facet, to_eye, rows[RATIO, lane]), ti.select(turns, 1.0, -1.0)
    way = ti.select(turns, facet * (2 * cosine) - to_eye, bent)
    seen = ti.select(smooth, 1.0, microfacet.unhidden(dot(facing, way) * side, width))
    gain = seen * rows[COVER, lane] / (ti.select(turns, back, 1 - back) * chance + TINY)
    density = chance * microfacet.reflection_density(dot(facing, facet), dot(facing, to_eye), width)
    density = ti.select(turns & (not smooth), density, EXACT)
    found = tm.vec4(unit(scatter.toward_side(way, outward * side)), density)
    return (
        ti.select(turns, REFLECTED, REFRACTED),
        found,
        ti.select(turns, reflected, refracted) * gain,
    )
