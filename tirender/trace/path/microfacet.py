"""The GGX distribution of facets (Walter et al. 2007). Its width is the square of a roughness."""

import numpy as np

from tirender.device.fastmath import at_least, clamp
from tirender.device.taichi import f32, ti

SMOOTH = 1e-3  # a narrower lobe is a mirror, which no sample of a light could find


@ti.func
def unhidden(cosine: f32, width: f32) -> f32:
    """The share of the facets that face a direction which are seen from it."""
    above, square = clamp(cosine, 0.0, 1.0), width * width
    return 2 * above / (above + ti.sqrt(square + (1 - square) * above * above) + 1e-20)


@ti.func
def reflection_density(half: f32, eye: f32, width: f32) -> f32:
    """Per solid angle, of a direction that is mirrored in a facet which the eye sees.

    `half` and `eye` are the cosines of that facet and of the eye.
    """
    cosine, square = clamp(half, 0.0, 1.0), at_least(width, SMOOTH) ** 2
    spread = (1 - cosine) * (1 + cosine) + cosine * cosine * square
    seen = at_least(eye, 1e-4)
    return square / (np.pi * spread * spread) * unhidden(seen, width) / (4 * seen)
