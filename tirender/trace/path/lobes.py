"""What a vertex does with light: Lambert's lobe, facets that reflect or refract, and passing on.

Each lobe is weighed against the lights' samples by itself, so none needs the others' densities.
"""

from typing import Any

import numpy as np

from tirender.device.fastmath import TINY, at_least, dot, unit
from tirender.device.taichi import Ref, f32, i32, ti, tm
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
def answer(
    rows: Ref, lane: i32, to_eye: tm.vec3, odds: tm.vec3, toward: tm.vec3, density: f32
) -> tm.vec3:
    """The BSDF times the cosine, as far as a light's sample of this density should count."""
    normal, width = rows[SHADING, lane], rows[WIDTH, lane]
    cosine, half = at_least(dot(normal, toward), 0.0), unit(toward + to_eye)
    matte = rows[MATTE, lane] * (cosine / np.pi * balance(density, odds[1] * cosine / np.pi))
    matte *= ti.select(rows[DEPTHS, lane].sum() > 0, 0.0, 1.0)  # a walk is lit where it comes out
    found = microfacet.reflection_density(dot(normal, half), dot(normal, to_eye), width)
    reflected, _ = _at_facet(rows, lane, dot(half, to_eye))
    gloss = found * microfacet.unhidden(cosine, width) * balance(density, odds[2] * found)
    return (matte + reflected * ti.select(width > microfacet.SMOOTH, gloss, 0.0)) * rows[
        COVER, lane
    ]


@ti.func
def sample(
    rows: Ref, lane: i32, to_eye: tm.vec3, odds: tm.vec3, choice: f32, point: tm.vec2
) -> Any:
    """The kind of lobe, a direction, its weight, and its density."""
    normal, outward, width = rows[SHADING, lane], rows[OUTWARD, lane], rows[WIDTH, lane]
    diffuse = scatter.cosine_lobe(normal, point)

    facing = ti.select(dot(normal, to_eye) > 0, normal, outward)
    facet = scatter.facet(facing, to_eye, ti.sqrt(width), point)
    cosine = at_least(dot(facet, to_eye), 0.0)
    reflected, refracted = _at_facet(rows, lane, cosine)
    back = reflected.sum() / (reflected.sum() + refracted.sum() + TINY)
    turns = choice - odds[0] - odds[1] <= back * odds[2]
    way = ti.select(
        turns, facet * (2 * cosine) - to_eye, scatter.refracted(facet, to_eye, rows[RATIO, lane])
    )
    smooth, side = width <= microfacet.SMOOTH, ti.select(turns, 1.0, -1.0)
    seen = ti.select(smooth, 1.0, microfacet.unhidden(dot(facing, way) * side, width))
    weight = (
        ti.select(turns, reflected, refracted)
        * seen
        / (ti.select(turns, back, 1 - back) * odds[2] + TINY)
    )
    density = odds[2] * microfacet.reflection_density(
        dot(facing, facet), dot(facing, to_eye), width
    )
    density = ti.select(turns & (not smooth), density, EXACT)

    kind = ti.select(choice < odds[0] + odds[1], DIFFUSE, ti.select(turns, REFLECTED, REFRACTED))
    way = ti.select(kind == DIFFUSE, diffuse, way)
    way = scatter.toward_side(way, ti.select(kind == REFRACTED, -outward, outward))
    weight = (
        ti.select(kind == DIFFUSE, rows[MATTE, lane] / (odds[1] + TINY), weight) * rows[COVER, lane]
    )
    density = ti.select(kind == DIFFUSE, odds[1] * dot(normal, diffuse) / np.pi, density)
    onward = choice < odds[0]
    weight = ti.select(onward, rows[PASSING, lane] / (odds[0] + TINY), weight)
    return ti.select(onward, ONWARD, kind), unit(way), ti.min(weight, 1e6), density
