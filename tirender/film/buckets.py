"""A picture that is too large for the device's buffers is made in rectangles."""

import math
from collections.abc import Callable
from itertools import product

import numpy as np

Outputs = dict[str, np.ndarray]
_GRAIN = 4  # sides are whole numbers of blocks


def assemble(
    size: tuple[int, int],
    largest_side: int,
    most_pixels: int,
    render: Callable[[int, int, int, int], Outputs],
) -> Outputs:
    """Join what `render(left, top, width, height)` gives for each bucket."""
    width = _even_share(size[0], largest_side)
    height = _even_share(size[1], min(most_pixels // width // _GRAIN * _GRAIN, largest_side))
    if width >= size[0] and height >= size[1]:
        return render(0, 0, *size)
    whole: Outputs = {}
    for top, left in product(range(0, size[1], height), range(0, size[0], width)):
        for name, piece in render(left, top, width, height).items():
            if name not in whole:
                whole[name] = np.empty((size[1], size[0], *piece.shape[2:]), piece.dtype)
            whole[name][top : top + height, left : left + width] = piece
    return whole


def _even_share(length: int, most: int) -> int:
    return _GRAIN * math.ceil(length / math.ceil(length / most) / _GRAIN)
