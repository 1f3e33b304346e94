"""Images laid out for kernels, as one run of 32-bit words each.

The run starts with a header: width, height, last level, and where each level starts. A texel holds
the square roots of three values in 10 bits each, which keeps every 8-bit sRGB value distinct and
decodes with one multiplication.
"""

from typing import NamedTuple

import numpy as np

from tirender import chunks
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
    shapes = _shapes(pixels.shape[:2])
    shapes = shapes[min(halvings, len(shapes) - 1) :]
    *starts, end = np.cumsum([LEVELS + len(shapes), *map(np.prod, shapes)])
    words = np.zeros(end, np.int32)
    words[: starts[0]] = *shapes[0][::-1], len(shapes) - 1, *starts
    for channel in dict.fromkeys(recipe.channels):
        values = plane(channel, recipe.is_color)
        pyramid = _pyramid(values) if coverage is None else _weighted_pyramid(values, coverage)
        places = sum(1 << BITS * k for k, name in enumerate(recipe.channels) if name == channel)
        for start, level in zip(starts, map(np.ravel, pyramid[-len(shapes) :]), strict=True):
            for span in chunks.spans(len(level)):
                words[start:][span] += (np.sqrt(level[span]) * FULL + 0.5).astype(np.int32) * places
    return words


def _shapes(finest: tuple[int, ...]) -> list[tuple[int, ...]]:
    return [tuple(max(n >> k, 1) for n in finest) for k in range(max(finest).bit_length())]


def _pyramid(values: np.ndarray) -> list[np.ndarray]:
    levels = [values]
    for shape in _shapes(values.shape)[1:]:
        levels.append(_halved(levels[-1], shape))
    return levels


def _halved(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if any(side % 2 for side in values.shape):
        return images.resized(values, shape)
    pairs = values[:, ::2] + values[:, 1::2]  # the same, without copies to and from Pillow
    return (pairs[::2] + pairs[1::2]) * 0.25


def _weighted_pyramid(values: np.ndarray, coverage: list[np.ndarray]) -> list[np.ndarray]:
    """Holes take the colour around them, so that whatever was painted there leaves no fringe."""
    levels = [np.zeros((1, 1), np.float32)]
    for total, weight in zip(_pyramid(values * coverage[0])[::-1], coverage[::-1], strict=True):
        around = images.resized(levels[-1], total.shape).copy()
        np.divide(total, weight, out=around, where=weight > 0)
        levels.append(np.minimum(around, 1, out=around))
    return levels[:0:-1]
