"""Functions made of plain arithmetic, since a call into libm keeps a lane loop scalar."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from tirender import srgb
from tirender.device.taichi import Ref, f32, i32, ti, tm

TINY = 1e-30  # stands in for zero under a division or a logarithm


def _fit(function: Callable[..., np.ndarray], low: float, high: float, degree: int) -> list[float]:
    """A polynomial that is close to `function` all through a range; highest power first."""
    fitted = Chebyshev.interpolate(function, degree, domain=[low, high])
    # Rounding keeps the kernels' text, and so their cache key, the same on every machine.
    return [float(f"{c:.9g}") for c in fitted.convert(kind=Polynomial).coef[::-1]]


_LOG2 = _fit(lambda x: np.log2(1 + x) / x, 0.5**0.5 - 1, 2**0.5 - 1, 7)
_EXP2 = _fit(lambda x: np.expm1(x * np.log(2)) / x, -0.5, 0.5, 3)
_ENCODE = _fit(lambda root: srgb.encode(root**4), srgb.LINEAR_TOE**0.25, 1, 5)
_DECODE = _fit(lambda x: np.sqrt(srgb.decode(x)), srgb.ENCODED_TOE, 1, 7)


@ti.func
def _polynomial(coefficients: Ref, x: Ref) -> Any:
    total = x * coefficients[0] + coefficients[1]
    for coefficient in ti.static(coefficients[2:]):
        total = total * x + coefficient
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
    bounded = ti.min(ti.max(x, -100.0), 100.0)
    whole = ti.floor(bounded + 0.5)
    rest = bounded - whole
    return (1 + rest * _polynomial(_EXP2, rest)) * ti.bit_cast((i32(whole) + 127) << 23, f32)


@ti.func
def power(x: f32, exponent: f32) -> f32:
    """max(x, 0) ** exponent."""
    return exp2(exponent * log2(ti.max(x, TINY)))


@ti.func
def unit(vector: tm.vec3) -> tm.vec3:
    """At length 1. Zero stays zero."""
    return vector * ti.rsqrt(ti.max(dot(vector, vector), TINY))


# Taichi's own products expand into several more functions, which slows every start-up.
@ti.func
def dot(a: tm.vec3, b: tm.vec3) -> f32:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@ti.func
def cross(a: tm.vec3, b: tm.vec3) -> tm.vec3:
    return tm.vec3(a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


@ti.func
def times(matrix: Ref, vector: Ref) -> Any:
    """The first three columns of a matrix, times a vector."""
    return matrix[:, 0] * vector[0] + matrix[:, 1] * vector[1] + matrix[:, 2] * vector[2]


@ti.func
def saturate(x: Ref) -> Any:
    return ti.min(ti.max(x, 0.0), 1.0)


@ti.func
def encode_srgb(linear: tm.vec3) -> tm.vec3:
    """Clamped to between 0 and 1."""
    x = saturate(linear)
    root = ti.sqrt(ti.sqrt(x))
    return ti.select(x <= srgb.LINEAR_TOE, x * srgb.TOE_SLOPE, _polynomial(_ENCODE, root))


@ti.func
def decode_srgb(encoded: tm.vec3) -> tm.vec3:
    root = _polynomial(_DECODE, encoded)
    return ti.select(encoded <= srgb.ENCODED_TOE, encoded * (1 / srgb.TOE_SLOPE), root * root)
