"""Images laid out for kernels, as one run of 32-bit words each.

The run starts with a header: width, height, last level, and where each level starts. A texel holds
the square roots of three values in 10 bits each, which keeps every 8-bit sRGB value distinct and
decodes with one multiplication.
"""

from typing import NamedTuple

import numpy as np

from tirender.io import images
from tirender.stage.looks import Image

WIDTH, HEIGHT, LAST_LEVEL, LEVELS = range(4)  # places in the header
BITS = 10
FULL = (1 << BITS) - 1


class Recipe(NamedTuple):
    image: Image
    channels: str  # three of r, g, b and a
    is_color: bool
    weighted: bool  # whether the image's alpha says which texels are seen


def build(recipe: Recipe, halvings: int = 0) -> np.ndarray:
    """Rows are stored from the bottom, where v is 0."""
    pixels = recipe.image.pixels[::-1]

    def plane(channel: str, is_color: bool) -> np.ndarray:
        values = images.plane(pixels, channel, is_color)
        return np.clip(values, 0, 1, out=values)

    coverage = _pyramid(plane("a", False)) if recipe.weighted else None
    levels: list[np.ndarray] = []
    for channel in dict.fromkeys(recipe.channels):
        values = plane(channel, recipe.is_color)
        pyramid = _pyramid(values) if coverage is None else _weighted_pyramid(values, coverage)
        pyramid = pyramid[min(halvings, len(pyramid) - 1) :]
        places = sum(1 << BITS * k for k, name in enumerate(recipe.channels) if name == channel)
        bits = [(np.sqrt(level) * FULL + 0.5).astype(np.int32) * places for level in pyramid]
        levels = list(map(np.add, levels, bits)) if levels else bits

    starts = np.cumsum([LEVELS + len(levels), *(level.size for level in levels[:-1])])
    header = np.array([*levels[0].shape[::-1], len(levels) - 1, *starts], np.int32)
    return np.concatenate([header, *(level.ravel() for level in levels)])


def _pyramid(values: np.ndarray) -> list[np.ndarray]:
    levels = [values]
    while levels[-1].size > 1:
        levels.append(images.resized(levels[-1], tuple(max(n // 2, 1) for n in levels[-1].shape)))
    return levels


def _weighted_pyramid(values: np.ndarray, coverage: list[np.ndarray]) -> list[np.ndarray]:
    """Holes take the colour around them, so that whatever was painted there leaves no fringe."""
    levels = [np.zeros((1, 1), np.float32)]
    for total, weight in zip(_pyramid(values * coverage[0])[::-1], coverage[::-1], strict=True):
        around = images.resized(levels[-1], total.shape).copy()
        levels.append(np.minimum(np.divide(total, weight, out=around, where=weight > 0), 1))
    return levels[:0:-1]
