"""Frames as pictures to look at, and screenshots of them."""

from functools import lru_cache
from itertools import count
from pathlib import Path

import numpy as np
from PIL import Image

from tirender.app.preview.display import Size
from tirender.errors import OutputError
from tirender.film.frame import Frame
from tirender.io.pictures import encode

_SQUARE = 16  # pixels, of the pattern behind a transparent picture
_FARTHEST_GREY = 40  # so that it still differs from nothing at all


def readable(frame: Frame) -> Image.Image:
    """A frame's one output, in RGBA."""
    if frame.rgba is not None:
        return Image.fromarray(frame.rgba)
    shades = _normals(frame.normal) if frame.depth is None else _depths(frame.depth)
    return Image.fromarray(shades.astype(np.uint8)).convert("RGBA")


def _normals(normal: np.ndarray) -> np.ndarray:
    return (normal * 127.5 + 127.5) * normal.any(axis=2, keepdims=True)


def _depths(depth: np.ndarray) -> np.ndarray:
    """Near is white. Greys follow 1 / depth, or a floor out to the horizon would take them all."""
    if not (seen := depth > 0).any():
        return depth
    nearness = 1 / depth[seen]
    shades = np.zeros_like(depth)
    shares = (nearness.max() - nearness) / (np.ptp(nearness) or 1)
    shades[seen] = 255 - shares * (255 - _FARTHEST_GREY)
    return shades


def opaque(picture: Image.Image, window: Size) -> Image.Image:
    """Over grey squares, which keep their size in the window whatever the picture's."""
    if picture.getchannel("A").getextrema()[0] == 255:
        return picture
    return Image.alpha_composite(_squares(picture.size, window), picture)


@lru_cache(1)
def _squares(size: Size, window: Size) -> Image.Image:
    odd = (np.indices(size[::-1]) * window[0] // (size[0] * _SQUARE)).sum(axis=0) % 2
    return Image.fromarray((110 + 30 * odd).astype(np.uint8)).convert("RGBA")


def save(picture: Image.Image, name: str) -> Path:
    """In the current folder, under the first number that is free."""
    data, numbers = encode(np.asarray(picture), "PNG"), count(1)
    while True:
        path = Path(f"{name}.preview-{next(numbers):03}.png")
        try:
            with path.open("xb") as file:
                file.write(data)
        except FileExistsError:
            continue
        except OSError as error:
            remedy = "start the preview in a folder that can take it"
            raise OutputError(f"{path}: cannot be written ({error.strerror}); {remedy}") from None
        return path
