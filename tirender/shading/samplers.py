"""Points in the unit square that depend only on a pixel, a sample's index, a purpose and a seed.

Each purpose (a place in the pixel, on the lens, on a light...) takes the same well-spread points in
an order of its own, so that no two purposes are correlated.
"""

import math
from typing import Any

import numpy as np

from tirender.device import lanes, records
from tirender.device.taichi import Lanes, Ref, f32, i32, ti, tm, u32
from tirender.scene.settings import Settings

SOBOL, JITTER, GRID, RANDOM = range(4)
_KINDS = {"sobol": SOBOL, "jitter": JITTER, "grid": GRID, "random": RANDOM}
_STRIDES = 8
_Strides: Any = ti.types.vector(_STRIDES, i32)


@ti.dataclass
class Sampler:
    kind: i32
    samples: i32
    seed: i32
    columns: i32  # of the strata
    strides: _Strides


def record(settings: Settings) -> np.ndarray:
    samples = settings._samples
    # Stepping through the strata by a stride that shares no factor with their number shuffles them.
    near = [int(samples * (k * 0.618034 % 1)) for k in range(1, _STRIDES + 1)]
    strides = [
        next(n for n in range(k, k + samples + 1) if math.gcd(n, samples) == 1) for k in near
    ]
    seed = np.random.SeedSequence(settings.seed).generate_state(1).view(np.int32)
    kind, columns = _KINDS[settings.sampler], math.isqrt(samples)
    return records.one(
        Sampler, kind=kind, samples=samples, seed=seed, columns=columns, strides=strides
    )


@ti.func
def no_draws() -> Lanes:
    """Room for which sample of which pixel each lane is."""
    return ti.Struct(pixel=lanes.Ints(0), index=lanes.Ints(0))


@ti.func
def pixel_key(sampler: Ref, pixel: tm.ivec2) -> i32:
    return i32(mix(u32((pixel.x | pixel.y << 16) ^ sampler.seed)))


@ti.func
def square(sampler: Ref, draws: Ref, purpose: i32, columns: i32) -> Lanes:
    """A point for each lane. With `columns` of 1, its y is stratified as finely as can be."""
    points, salt = lanes.Vec2s(0.0), mix(u32(purpose + 1))
    if sampler.kind == SOBOL:
        for lane in range(lanes.WIDTH):
            points[:, lane] = _sobol(u32(draws.index[lane]), mix(u32(draws.pixel[lane]) ^ salt))
    else:
        stride = u32(sampler.strides[purpose % _STRIDES])
        for lane in range(lanes.WIDTH):
            key, index = mix(u32(draws.pixel[lane]) ^ salt), u32(draws.index[lane])
            noise = _halves(mix(key + index * u32(0x632BE5AB)))
            stratum = (index * stride + (key >> 16)) % u32(sampler.samples)
            within = ti.select(sampler.kind == GRID, 0.5, noise)
            stratified = _stratum(f32(stratum), within, sampler.samples, columns)
            points[:, lane] = ti.select(sampler.kind == RANDOM, noise, stratified)
    return points


@ti.func
def _stratum(index: f32, within: tm.vec2, count: i32, columns: i32) -> tm.vec2:
    """Cells of equal area, laid up one column after another. A square count makes a square grid."""
    along = (index + within.y) * columns / count
    column = ti.min(ti.floor(along), columns - 1)
    return tm.vec2((column + within.x) / columns, along - column)


@ti.func
def _sobol(index: u32, key: u32) -> tm.vec2:
    """Sobol's first two dimensions, shuffled and Owen-scrambled by hashing (Burley 2020)."""
    x = _reverse(_scramble(_reverse(index), key))
    y = x
    for shift, mask in ti.static(_SWAPS):  # times Pascal's triangle, modulo 2
        y ^= (y >> shift) & u32(mask)
    y ^= y >> 16
    x, y = _scramble(x, key * u32(0x2C1B3C6D)), _scramble(y, (key ^ key >> 13) * u32(0x297A2D39))
    return _halves(_reverse(x << 16 | (y & u32(0xFFFF))))


_SWAPS = ((1, 0x55555555), (2, 0x33333333), (4, 0x0F0F0F0F), (8, 0x00FF00FF))


@ti.func
def _reverse(bits: u32) -> u32:
    for shift, mask in ti.static(_SWAPS):
        bits = (bits >> shift) & u32(mask) | (bits & u32(mask)) << shift
    return bits >> 16 | bits << 16


@ti.func
def _scramble(bits: u32, key: u32) -> u32:
    """A permutation in which each bit is flipped by those below it (Laine and Karras; Vegdahl)."""
    bits ^= bits * u32(0x3D20ADEA)
    bits = (bits + (key ^ key >> 16)) * (key >> 16 | u32(1))
    bits ^= bits * u32(0x05526C56)
    return bits ^ bits * u32(0x53A22864)


@ti.func
def mix(bits: u32) -> u32:
    """Wellons's hash, in which every bit affects every other."""
    bits = (bits ^ bits >> 16) * u32(0x21F0AAAD)
    bits = (bits ^ bits >> 15) * u32(0x735A2D97)
    return bits ^ bits >> 15


@ti.func
def _halves(bits: u32) -> tm.vec2:
    return (tm.vec2(i32(bits & u32(0xFFFF)), i32(bits >> 16)) + 0.5) * 2.0**-16
