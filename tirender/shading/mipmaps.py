"""Textures laid out for kernels, as one run of 32-bit words each.

The run starts with a header: width, height, last level, where the alpha bytes start, and where
each level starts. A texel holds the square roots of linear red, green and blue in 10 bits each,
which keeps every 8-bit sRGB value distinct and decodes with one multiplication.
"""

import numpy as np
from PIL import Image

from tirender import srgb

WIDTH, HEIGHT, LAST_LEVEL, ALPHA, LEVELS = range(5)  # places in the header
BITS = 10
FULL = (1 << BITS) - 1


def build(rgba: np.ndarray, masked: bool) -> np.ndarray:
    """The words for 8-bit sRGB pixels. Rows are stored from the bottom, where v is 0."""
    rgba = rgba[::-1]
    coverage = _pyramid(rgba[..., 3] / np.float32(255)) if masked else None
    levels: list[np.ndarray] = []
    for channel in range(3):
        linear = srgb.from_bytes(rgba[..., channel])
        pyramid = _pyramid(linear) if coverage is None else _weighted_pyramid(linear, coverage)
        bits = [np.rint(np.sqrt(level) * FULL).astype(np.int32).ravel() for level in pyramid]
        if levels:
            bits = [old | new << BITS * channel for old, new in zip(levels, bits, strict=True)]
        levels = bits

    starts = np.cumsum([LEVELS + len(levels), *map(len, levels)])
    header = [rgba.shape[1], rgba.shape[0], len(levels) - 1, starts[-1], *starts[:-1]]
    alpha = rgba[..., 3].ravel() if masked else np.zeros(0, np.uint8)
    alpha = np.pad(alpha, (0, -len(alpha) % 4)).view("<i4")
    return np.concatenate([np.array(header, np.int32), *levels, alpha])


def _resized(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return np.asarray(Image.fromarray(values).resize((shape[1], shape[0]), Image.Resampling.BOX))


def _pyramid(values: np.ndarray) -> list[np.ndarray]:
    levels = [values]
    while levels[-1].size > 1:
        levels.append(_resized(levels[-1], tuple(max(n // 2, 1) for n in levels[-1].shape)))
    return levels


def _weighted_pyramid(values: np.ndarray, coverage: list[np.ndarray]) -> list[np.ndarray]:
    """Holes take the colour around them, so that whatever was painted there leaves no fringe."""
    levels = [np.zeros((1, 1), np.float32)]
    for total, weight in zip(_pyramid(values * coverage[0])[::-1], coverage[::-1], strict=True):
        around = _resized(levels[-1], total.shape).copy()
        levels.append(np.minimum(np.divide(total, weight, out=around, where=weight > 0), 1))
    return levels[:0:-1]
