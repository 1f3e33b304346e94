"""Curves that bring unbounded light into the range of a screen."""

from tirender.device.fastmath import times
from tirender.device.taichi import ti, tm

NONE, NEUTRAL, ACES = range(3)
CURVES = {"none": NONE, "neutral": NEUTRAL, "aces": ACES}

_TO_ACES = ((0.59719, 0.35458, 0.04823), (0.07600, 0.90834, 0.01566), (0.02840, 0.13383, 0.83777))
_FROM_ACES = (
    (1.60475, -0.53108, -0.07367),
    (-0.10208, 1.10813, -0.00605),
    (-0.00327, -0.07276, 1.07602),
)


@ti.func
def neutral(color: tm.vec3) -> tm.vec3:
    """Khronos PBR Neutral: keeps hues, and compresses only what is brighter than a knee."""
    reflectance, knee, desaturation = 0.04, 0.76, 0.15
    least = ti.min(color.x, color.y, color.z, 2 * reflectance)
    shifted = color - (least - least * least / (4 * reflectance))
    peak = ti.max(shifted.x, shifted.y, shifted.z, knee)
    new_peak = 1 - (1 - knee) * (1 - knee) / (peak + 1 - 2 * knee)
    kept = 1 / (desaturation * (peak - new_peak) + 1)
    return shifted * (new_peak / peak * kept) + new_peak * (1 - kept)


@ti.func
def aces(color: tm.vec3) -> tm.vec3:
    """Stephen Hill's fit of the ACES reference rendering and sRGB output transforms."""
    into, back = tm.mat3(_TO_ACES), tm.mat3(_FROM_ACES)
    x = ti.min(times(into, color), 1e9)
    curved = (x * (x + 0.0245786) - 0.000090537) / (x * (0.983729 * x + 0.432951) + 0.238081)
    return times(back, curved)
