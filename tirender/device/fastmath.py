"""Functions made of plain arithmetic, since a call into libm keeps a lane loop scalar.

Taichi compiles `vector / number` to a division for each component, and `ti.max` to three
instructions that look for NaN. Hot loops multiply by a reciprocal, and use `at_least`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from tirender import srgb
from tirender.device.taichi import f32, i32, item, local, macro, ti, tm

TINY = 1e-30  # stands in for zero under a division or a logarithm


def _fit(function: Callable[..., np.ndarray], low: float, high: float, degree: int) -> list[float]:
    """A polynomial that is close to `function` all through a range; highest power first."""
    fitted = Chebyshev.interpolate(function, degree, domain=[low, high])
    # Rounding keeps the kernels' text, and so their cache key, the same on every machine.
    return [float(f"{c:.9g}") for c in fitted.convert(kind=Polynomial).coef[::-1]]


_LOG2 = _fit(lambda x: np.log2(1 + x) / x, 0.5**0.5 - 1, 2**0.5 - 1, 5)
_EXP2 = _fit(lambda x: np.expm1(x * np.log(2)) / x, -0.5, 0.5, 3)
_SINE = _fit(lambda square: np.pi * np.sinc(np.sqrt(square)), 0, 0.25, 5)
_ARCTAN = _fit(lambda square: np.arctan(np.sqrt(square)) / np.sqrt(square), 0, 1, 7)
_ENCODE = _fit(lambda root: srgb.encode(root**4), srgb.LINEAR_TOE**0.25, 1, 5)
_DECODE = _fit(lambda x: np.sqrt(srgb.decode(x)), srgb.ENCODED_TOE, 1, 7)


@macro
def at_least(x: Any, low: Any) -> Any:
    x, low = local(x), local(low)
    return ti.select(x > low, x, low)


@macro
def at_most(x: Any, high: Any) -> Any:
    x, high = local(x), local(high)
    return ti.select(x < high, x, high)


@macro
def clamp(x: Any, low: Any, high: Any) -> Any:
    return at_most(at_least(x, low), high)


@macro
def _polynomial(coefficients: list[float], x: Any) -> Any:
    """Of an even number of terms, taken in pairs to halve the chain of operations that wait."""
    x = local(x)
    square, total = local(x * x), x * coefficients[0] + coefficients[1]
    for k in range(2, len(coefficients), 2):
        total = total * square + (x * coefficients[k] + coefficients[k + 1])
    return total


@ti.func
def log2(x: f32) -> f32:
    """For x above 0. The error is relative, so high powers of numbers near 1 stay accurate."""
    bits = ti.bit_cast(x, i32)
    exponent = (bits - 0x3F3504F3) >> 23  # leaves a mantissa between sqrt(1/2) and sqrt(2)
    excess = ti.bit_cast(bits - (exponent << 23), f32) - 1
    return exponent + excess * _polynomial(_LOG2, excess)


@ti.func
def exp2(x: f32) -> f32:
    """For x that is not above 0."""
    biased = at_least(x, -100.0) + 127.5
    whole = i32(biased)
    rest = at_least(x, -100.0) - (whole - 127)
    return (1 + rest * _polynomial(_EXP2, rest)) * ti.bit_cast(whole << 23, f32)


@ti.func
def power(x: f32, exponent: f32) -> f32:
    """For x clamped to between 0 and 1."""
    return exp2(exponent * log2(clamp(x, TINY, 1.0)))


@ti.func
def circle(turns: f32) -> tm.vec2:
    """The cosine and sine of an angle in whole turns."""
    phase = tm.vec2(turns + 0.25, turns)
    half_turns = 2 * (phase - ti.floor(phase + 0.5))
    folded = ti.select(half_turns < -0.5, -1 - half_turns, at_most(half_turns, 1 - half_turns))
    return folded * _polynomial(_SINE, folded * folded)


@ti.func
def angle(y: f32, x: f32) -> f32:
    """atan2, for an x that is not negative."""
    ratio = at_most(ti.abs(y), x) / (at_least(ti.abs(y), x) + TINY)
    small = ratio * _polynomial(_ARCTAN, ratio * ratio)
    return ti.select(ti.abs(y) > x, np.pi / 2 - small, small) * ti.select(y < 0, -1.0, 1.0)


@ti.func
def tangents(normal: tm.vec3) -> Any:
    """Two unit vectors at right angles to a third and to each other (Duff et al. 2017)."""
    sign = ti.select(normal.z < 0, -1.0, 1.0)
    a = -1 / (sign + normal.z)
    b = normal.x * normal.y * a
    first = tm.vec3(1 + sign * normal.x * normal.x * a, sign * b, -sign * normal.x)
    return first, tm.vec3(b, sign + normal.y * normal.y * a, -normal.y)


@macro
def unit(vector: tm.vec3) -> tm.vec3:
    """At length 1. Zero stays zero."""
    vector = local(vector)
    return vector * ti.rsqrt(dot(vector, vector) + TINY)


def _xyz(vector: Any) -> list[Any]:
    vector = local(vector)
    return [item(vector, k) for k in range(3)]


# Taichi's own products expand into several more functions, which slows every start-up.
@macro
def dot(a: tm.vec3, b: tm.vec3) -> f32:
    x, y, z = _xyz(a * b)
    return x + y + z


@macro
def cross(a: tm.vec3, b: tm.vec3) -> tm.vec3:
    (ax, ay, az), (bx, by, bz) = _xyz(a), _xyz(b)
    return tm.vec3(ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx)


@macro
def times(matrix: Any, vector: Any) -> Any:
    """The first three columns of a matrix, times a vector."""
    x, y, z = (item(matrix, slice(None), k) * value for k, value in enumerate(_xyz(vector)))
    return x + y + z


@ti.func
def encode_srgb(x: tm.vec3) -> tm.vec3:
    """For light between 0 and 1."""
    root = ti.sqrt(ti.sqrt(x))
    return ti.select(x <= srgb.LINEAR_TOE, x * srgb.TOE_SLOPE, _polynomial(_ENCODE, root))


@ti.func
def decode_srgb(encoded: tm.vec3) -> tm.vec3:
    root = _polynomial(_DECODE, encoded)
    return ti.select(encoded <= srgb.ENCODED_TOE, encoded * (1 / srgb.TOE_SLOPE), root * root)
